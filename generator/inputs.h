/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The settings and all the files they name, read and checked whole before any of it is used. */
#pragma once

#include "generator/demands/matrix.h"
#include "generator/options.h"

/* A network that the loop and worker threads read together. Only the loop counts references. */
struct shared_network {
    unsigned references;
    struct network *network;
    uint64_t digest;
    bool pes; /* its `cores` are limits */
};

/*
 * Takes over the network. Without `pes`, only routers that decline substrates are held to their
 * cores; if there are any, the others lose that attribute.
 */
struct shared_network *shared_network_new(struct network *network, bool pes);
struct shared_network *shared_network_hold(struct shared_network *shared);
void shared_network_drop(struct shared_network *shared);

struct inputs {
    struct options options;
    struct resolution addresses;
    SSL_CTX *tls;
    struct http_access http;
    struct shared_network *network; /* these three are NULL unless files name them */
    struct shared_network *sites;   /* routers with coordinates, and no links */
    struct plan *plan;
};

/* Reads what `inputs->options` name. Call inputs_free() whether or not it succeeds. */
bool inputs_read(struct inputs *inputs, struct error *error);
void inputs_free(struct inputs *inputs);

/* Replaces the list by the matrices of the demand files, or leaves it as it is. */
bool inputs_read_demands(const struct inputs *inputs, const struct network *network,
                         matrix_list *list, struct error *error);
