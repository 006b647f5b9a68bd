/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The metrics and capacities that planning uses, whatever a file leaves out. */
#include <math.h>

#include "base/log.h"
#include "substrate/network/network.h"

/* A copy of the first of the two columns that is there; all NAN if neither is. */
static double *copy_column(const struct network *network, const char *name, const char *fallback)
{
    const double *values = network_link_values(network, name);
    double *copy = xcalloc(network->links.count, sizeof(*copy));

    if (!values)
        values = network_link_values(network, fallback);
    for (size_t i = 0; i < network->links.count; i++)
        copy[i] = values ? values[i] : NAN;
    return copy;
}

static bool all_whole(const double *values, size_t count, double scale)
{
    for (size_t i = 0; i < count; i++)
        if (fabs(values[i] * scale - round(values[i] * scale)) > 1e-9 * values[i] * scale)
            return false;
    return true;
}

/* Scaling all metrics alike keeps the shortest paths. It stops where sums could overflow. */
static double metric_scale(const double *values, size_t count)
{
    double largest = 0;
    double scale = 1;

    for (size_t i = 0; i < count; i++)
        largest = MAX(largest, values[i]);
    while (largest * scale > NETWORK_MAX_METRIC + 1)
        scale /= 10;
    while (!all_whole(values, count, scale) && largest * scale < 1e5 && scale < 1e30)
        scale *= 10;
    return scale;
}

uint32_t *network_metrics(const struct network *network)
{
    size_t count = network->links.count;
    double *values = copy_column(network, "metric", "weight");
    uint32_t *metrics = xcalloc(count, sizeof(*metrics));
    size_t missing = 0;
    size_t raised = 0;

    for (size_t i = 0; i < count; i++) {
        if (isnan(values[i])) {
            values[i] = NETWORK_DEFAULT_METRIC;
            missing++;
        }
    }

    double scale = metric_scale(values, count);

    for (size_t i = 0; i < count; i++) {
        double metric = round(values[i] * scale);

        raised += metric < 1;
        metrics[i] = (uint32_t)MIN(MAX(metric, 1), NETWORK_MAX_METRIC);
    }
    if (missing)
        log_info("%zu of %zu links have no metric; assuming %d", missing, count,
                 NETWORK_DEFAULT_METRIC);
    if (scale != 1)
        log_debug("metrics are multiplied by %g to make IS-IS metrics of them", scale);
    if (raised)
        log_info("%zu of %zu links have a metric below 1; assuming 1", raised, count);
    free(values);
    return metrics;
}

static int compare_reals(const void *a, const void *b)
{
    return COMPARE(*(const double *)a, *(const double *)b);
}

double *network_capacities(const struct network *network)
{
    size_t count = network->links.count;
    double *capacities = copy_column(network, "bandwidth", "capacity");
    ARRAY(double) known = {0};

    for (size_t i = 0; i < count; i++)
        if (capacities[i] > 0)
            ARRAY_PUSH(known, capacities[i]);
    if (known.count < count) {
        ARRAY_SORT(known, compare_reals);

        double assumed = known.count ? known.items[(known.count - 1) / 2] : NETWORK_DEFAULT_MBPS;

        for (size_t i = 0; i < count; i++)
            if (!(capacities[i] > 0))
                capacities[i] = assumed;
        log_info("%zu of %zu links have no bandwidth; assuming a capacity of %g Mbit/s%s",
                 count - known.count, count, assumed, known.count ? ", the others' median" : "");
    }
    ARRAY_FREE(known);
    return capacities;
}
