/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Which `interface` section of the configuration applies to an interface, and what it comes to.
 *
 * A section's title is a name, or a shell pattern such as swp*. A section with the very name wins,
 * and otherwise the first pattern that matches.
 */
#pragma once

#include "daemon/config.h"

bool section_is_pattern(const struct interface_config *section);
/* NULL if the interface is not configured. */
const struct interface_config *section_find(const struct config *config, const char *name);

/* Whether section_apply() has a use for the link's speed. */
bool section_wants_speed(const struct config *config, const struct interface_config *section);
/*
 * The settings of one interface, with its name, IDs and metric filled in. `speed_mbps` is 0 if it
 * is not known. The texts still belong to `config`; free() frees the rest.
 */
struct interface_config *section_apply(const struct config *config,
                                       const struct interface_config *section, const char *name,
                                       double speed_mbps);
