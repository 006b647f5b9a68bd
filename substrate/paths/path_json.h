/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The pieces of JSON that requests for paths and for placements have in common. */
#pragma once

#include <jansson.h>

#include "spf/path/path.h"
#include "substrate/network/network.h"

/* The node that a string or a number names. */
bool path_json_router(const struct network *network, const json_t *value, uint32_t *node,
                      struct error *error);

/* Sets the object's "nodes", and its "keys" if a link of the path has one. */
void path_json_route(json_t *object, const struct network *network, uint32_t source,
                     const struct path *path);

/* A finite number, cut to so many significant digits. */
json_t *path_json_number(double value, int digits);
