/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/sections.h"

#include <fnmatch.h>

#include "substrate/plan.h"

enum {
    DEFAULT_METRIC = 10
};

bool section_is_pattern(const struct interface_config *section)
{
    return strpbrk(section->name, "*?[");
}

const struct interface_config *section_find(const struct config *config, const char *name)
{
    const struct interface_config *matching = NULL;

    ARRAY_EACH(section, config->interfaces) {
        if (strcmp(section->name, name) == 0)
            return section;
        if (!matching && section_is_pattern(section) && fnmatch(section->name, name, 0) == 0)
            matching = section;
    }
    return matching;
}

bool section_wants_speed(const struct config *config, const struct interface_config *section)
{
    return config->reference_mbps > 0 && !section->metric && section->bandwidth_mbps <= 0;
}

static uint32_t metric_of(const struct config *config, const struct interface_config *section,
                          double speed_mbps)
{
    double bandwidth_mbps = section->bandwidth_mbps > 0 ? section->bandwidth_mbps : speed_mbps;

    if (section->metric)
        return section->metric;
    if (config->reference_mbps <= 0 || bandwidth_mbps <= 0)
        return DEFAULT_METRIC;
    /* The maximum itself would mean that the link is drained. */
    return MAX(
        MIN(config->reference_mbps / bandwidth_mbps, metrics_max(config->isis.metric_style) - 1),
        1);
}

struct interface_config *section_apply(const struct config *config,
                                       const struct interface_config *section, const char *name,
                                       double speed_mbps)
{
    struct interface_config *applied = xmemdup(section, sizeof(*section));
    struct circuit_config *circuit = &applied->circuit;

    snprintf(circuit->name, sizeof(circuit->name), "%s", name);
    applied->name = circuit->name;
    applied->metric = circuit->metric = metric_of(config, section, speed_mbps);
    circuit->circuit_id = plan_link_id(name);
    circuit->link_id = plan_link_id(section->key ? section->key : name);
    return applied;
}
