/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The settings of mcpr-gen. One table serves the flags, the configuration file and --help. */
#pragma once

#include <stdio.h>

#include "base/settings.h"
#include "channel/tls.h"
#include "generator/http/access.h"
#include "substrate/generate/generate.h"

#define DEFAULT_LISTEN "127.0.0.1:7479"

enum {
    OPTIONS_MAX_DEMAND_FILES = 16,
};

struct options {
    const char *listen;
    struct tls_options tls;
    struct http_options http;
    struct setting_list trusted_users;
    struct setting_list peers; /* the other generators */
    double takeover_s;
    int64_t max_routers;
    int64_t max_hosts;
    const char *state_dir; /* NULL: nothing is kept */
    const char *socket;    /* NULL: there is no control socket */

    const char *network; /* NULL: learn it from the routers */
    const char *sites;   /* coordinates for the map, or NULL */
    const char *plan;    /* serve this file, and make no plans */
    struct setting_list demands;
    bool estimate_demands;
    double counter_interval_s;

    int64_t k;
    const char *method;
    bool spread;
    bool peak_only;
    bool symmetric;
    bool pes;
    int64_t seed;
    double plan_time_s;
    double max_stretch;
    bool approve_plans;
    double settle_s;
    double hold_s;

    /* From the command line only. */
    const char *request; /* for the running generator */
    bool check;
    bool json;
    bool help;
    bool version;

    struct names strings; /* owns the text above */
};

/* Flags override the file that -c names. Call options_free() whether or not it succeeds. */
bool options_load(struct options *options, int argc, char **argv, struct error *error);
void options_free(struct options *options);

void options_print_help(FILE *out);

/* Without demands; `method` points into the options. */
struct generate_options options_for_planner(const struct options *options);
