/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/evaluate/shape.h"

#include <math.h>

/* Sampled routers times routers times substrates. */
#define MOST_SAMPLED_ROUTES 500000
#define SEVERAL_ARCS (FABRIC_NO_ARC - 1)

struct stretch shape_stretch(const struct traffic *traffic, const struct routes *routes,
                             size_t substrate_count, size_t substrate)
{
    const struct fabric *fabric = traffic->fabric;
    size_t nodes = fabric->node_count;
    double *mean = xcalloc(4 * nodes, sizeof(double)), *base_mean = mean + nodes;
    double *worst = mean + 2 * nodes, *base_worst = mean + 3 * nodes;
    double sum = 0, mbps = 0, most = 0;

    ARRAY_EACH(destination, traffic->destinations) {
        routes_mean(&routes[0], fabric->delay, base_mean);
        routes_worst(&routes[0], fabric->delay, base_worst);
        routes_mean(&routes[substrate], fabric->delay, mean);
        routes_worst(&routes[substrate], fabric->delay, worst);
        routes += substrate_count;
        for (uint32_t i = 0; i < destination->source_count; i++) {
            uint32_t source = destination->sources[i];

            if (base_mean[source] <= 0)
                continue;
            sum += destination->mbps[i] * mean[source] / base_mean[source];
            mbps += destination->mbps[i];
            most = fmax(most, worst[source] / base_worst[source]);
        }
    }
    free(mean);
    return mbps > 0 ? (struct stretch){sum / mbps, most} : (struct stretch){1, 1};
}

/* Sets next[node] to its one next hop, SEVERAL_ARCS, or FABRIC_NO_ARC. */
static void note_next_hops(uint32_t *next, const struct routes *routes)
{
    for (uint32_t node = 0; node < routes->node_count; node++)
        next[node] = FABRIC_NO_ARC;
    ARRAY_EACH(hop, routes->hops)
        next[hop->from] = hop->part < 1 ? SEVERAL_ARCS : hop->arc;
}

static bool is_symmetric(const struct fabric *fabric, uint32_t a, uint32_t b, const uint32_t *to_a,
                         const uint32_t *to_b)
{
    for (uint32_t node = a; node != b; node = fabric->head[to_b[node]])
        if (to_b[node] >= SEVERAL_ARCS || to_a[fabric->head[to_b[node]]] >= SEVERAL_ARCS ||
            to_a[fabric->head[to_b[node]]] != fabric_reverse(fabric, to_b[node]))
            return false;
    return true;
}

/* [router of the sample][substrate][node] the next hops towards that router. */
static uint32_t *route_sample(const struct fabric *fabric, const uint32_t *weights,
                              size_t substrate_count, size_t sampled)
{
    size_t nodes = fabric->node_count;
    uint32_t *next = xcalloc(sampled * substrate_count * nodes, sizeof(*next));
    struct routes base = {0}, other = {0};
    struct spf_tree tree = {0};

    for (size_t nth = 0; nth < sampled; nth++) {
        for (size_t i = 0; i < substrate_count; i++) {
            routes_compute(i ? &other : &base, fabric, weights + i * fabric->arc_count,
                           (uint32_t)(nth * nodes / sampled), i ? &base : NULL, &tree);
            note_next_hops(next + (nth * substrate_count + i) * nodes, i ? &other : &base);
        }
    }
    routes_free(&base);
    routes_free(&other);
    spf_tree_free(&tree);
    return next;
}

struct asymmetry shape_asymmetry(const struct fabric *fabric, const uint32_t *weights,
                                 size_t substrate_count)
{
    size_t nodes = fabric->node_count, size = substrate_count * nodes;
    size_t sampled = MIN(nodes, MAX(MOST_SAMPLED_ROUTES / MAX(size, 1), 8));
    uint32_t *next = route_sample(fabric, weights, substrate_count, sampled);
    double pairs = 0, on_base = 0, on_others = 0;

    for (size_t first = 0; first < sampled; first++) {
        for (size_t second = 0; second < first; second++) {
            uint32_t a = (uint32_t)(first * nodes / sampled);
            uint32_t b = (uint32_t)(second * nodes / sampled);
            const uint32_t *to_a = next + first * size, *to_b = next + second * size;
            size_t i = 1;

            if (to_b[a] == FABRIC_NO_ARC || to_a[b] == FABRIC_NO_ARC)
                continue;
            while (i < substrate_count &&
                   is_symmetric(fabric, a, b, to_a + i * nodes, to_b + i * nodes))
                i++;
            pairs++;
            on_base += !is_symmetric(fabric, a, b, to_a, to_b);
            on_others += i < substrate_count;
        }
    }
    free(next);
    return (struct asymmetry){on_base / fmax(pairs, 1), on_others / fmax(pairs, 1)};
}
