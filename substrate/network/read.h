/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Network and demand files, recognised by their content. Errors name the file and the line. */
#pragma once

#include "substrate/network/demands.h"
#include "substrate/network/network.h"

#define NETWORK_MAX_FILE_SIZE ((size_t)128 << 20)

enum {
    NETWORK_MAX_NODES = 1000000,
    NETWORK_MAX_LINKS = 4000000, /* directed */
    NETWORK_MAX_ATTRIBUTES = 64, /* of nodes, and of links */
    NETWORK_MAX_NAME = 255,      /* bytes */
};

/* A finished network, in which no link joins a node to itself. `path` may be a Rocketfuel folder.
 */
struct network *network_read(const char *path, struct error *error);
/* Nodes without links, from CSV with the columns router, latitude and longitude. */
struct network *sites_read(const char *path, struct error *error);
/* Fills an empty matrix, normalised; leaves it empty on failure. */
bool demands_read(struct demands *demands, const char *path, const struct network *network,
                  struct error *error);
