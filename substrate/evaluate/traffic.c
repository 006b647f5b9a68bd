/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/evaluate/traffic.h"

#include "base/cpu.h"

/* Moves the demands for `target` from the front of each matrix into wanted[node][matrix]. */
static bool take_demands(const struct demands *matrices, size_t matrix_count, size_t *next,
                         uint32_t target, double *wanted)
{
    bool any = false;

    for (size_t matrix = 0; matrix < matrix_count; matrix++) {
        for (; next[matrix] < matrices[matrix].list.count; next[matrix]++) {
            const struct demand *demand = &matrices[matrix].list.items[next[matrix]];

            if (demand->target != target)
                break;
            wanted[demand->source * matrix_count + matrix] = demand->mbps;
            any = true;
        }
    }
    return any;
}

static void add_destination(struct traffic *traffic, uint32_t target, const double *wanted,
                            const uint32_t *distance)
{
    size_t matrices = traffic->matrix_count;
    ARRAY(uint32_t) sources = {0};

    for (uint32_t node = 0; node < traffic->fabric->node_count; node++) {
        double sum = 0;

        for (size_t matrix = 0; matrix < matrices; matrix++)
            sum += wanted[node * matrices + matrix];
        if (distance[node] == SPF_INFINITY)
            traffic->unroutable_mbps += sum;
        else if (sum > 0)
            ARRAY_PUSH(sources, node);
    }
    if (sources.count == 0)
        return;

    double *mbps = xcalloc(matrices * sources.count, sizeof(*mbps));
    for (size_t matrix = 0; matrix < matrices; matrix++)
        for (size_t i = 0; i < sources.count; i++)
            mbps[matrix * sources.count + i] = wanted[sources.items[i] * matrices + matrix];
    ARRAY_PUSH(traffic->destinations, {target, (uint32_t)sources.count, sources.items, mbps});
}

void traffic_init(struct traffic *traffic, const struct fabric *fabric,
                  const struct demands *matrices, size_t matrix_count)
{
    size_t cells = fabric->node_count * matrix_count;
    size_t *next = xcalloc(matrix_count, sizeof(*next));
    double *wanted = xcalloc(cells, sizeof(*wanted));
    struct spf_tree tree = {0};

    *traffic = (struct traffic){.fabric = fabric, .matrix_count = matrix_count};
    spf_tree_reserve(&tree, fabric->node_count, 0);
    for (uint32_t target = 0; target < fabric->node_count; target++) {
        if (!take_demands(matrices, matrix_count, next, target, wanted))
            continue;
        spf_run(&tree, &fabric->in, fabric->metric, target);
        add_destination(traffic, target, wanted, tree.distance);
        memset(wanted, 0, cells * sizeof(*wanted));
    }
    spf_tree_free(&tree);
    free(wanted);
    free(next);
}

void traffic_free(struct traffic *traffic)
{
    ARRAY_EACH(destination, traffic->destinations) {
        free(destination->sources);
        free(destination->mbps);
    }
    ARRAY_FREE(traffic->destinations);
}

void traffic_scale(struct traffic *traffic, size_t matrix, double factor)
{
    ARRAY_EACH(destination, traffic->destinations)
        for (uint32_t i = 0; i < destination->source_count; i++)
            destination->mbps[matrix * destination->source_count + i] *= factor;
}

void traffic_vary(struct traffic *traffic, size_t count, double error, struct random *random)
{
    ARRAY_EACH(to, traffic->destinations) {
        size_t size = traffic->matrix_count * to->source_count;

        to->mbps = xreallocarray(to->mbps, (1 + count) * size, sizeof(double));
        for (size_t i = 0; i < size; i++) {
            double *varied = to->mbps + size + i;

            for (uint32_t nth = 0; nth < count; nth++) {
                size_t place = random_below(random, nth + 1);

                if (place < nth)
                    varied[nth * size] = varied[place * size];
                varied[place * size] =
                    to->mbps[i] * (1 + error * ((2 * nth + 1) / (double)count - 1));
            }
        }
    }
    traffic->matrix_count *= 1 + count;
}

void traffic_add_idle_destinations(struct traffic *traffic)
{
    bool *listed = xcalloc(traffic->fabric->node_count, sizeof(*listed));

    ARRAY_EACH(to, traffic->destinations)
        listed[to->target] = true;
    for (uint32_t node = 0; node < traffic->fabric->node_count; node++)
        if (!listed[node])
            ARRAY_PUSH(traffic->destinations,
                       {node, 0, xcalloc(1, sizeof(uint32_t)), xcalloc(1, sizeof(double))});
    free(listed);
}

bool traffic_check_size(size_t destinations, uint32_t routers, size_t substrate_count,
                        struct error *error)
{
    if (destinations * routers * substrate_count <= TRAFFIC_MAX_ROUTES)
        return true;
    return error_set(error,
                     "%zu destinations, %u routers and %zu substrates make more than the limit of "
                     "%d routes; use fewer substrates, or demands to fewer destinations",
                     destinations, routers, substrate_count, TRAFFIC_MAX_ROUTES);
}

struct routing_job {
    const struct traffic *traffic;
    const uint32_t *weights;
    size_t substrate_count;
    struct routes *routes;
};

static void route_destination(void *context, size_t destination, unsigned thread)
{
    const struct routing_job *job = context;
    const struct fabric *fabric = job->traffic->fabric;
    struct routes *routes = job->routes + destination * job->substrate_count;
    struct spf_tree tree = {0};

    (void)thread;
    for (size_t i = 0; i < job->substrate_count; i++)
        routes_compute(&routes[i], fabric, job->weights + i * fabric->arc_count,
                       job->traffic->destinations.items[destination].target, i ? routes : NULL,
                       &tree);
    spf_tree_free(&tree);
}

struct routes *traffic_route(const struct traffic *traffic, const uint32_t *weights,
                             size_t substrate_count)
{
    struct routes *routes = xcalloc(traffic->destinations.count * substrate_count, sizeof(*routes));
    struct routing_job job = {traffic, weights, substrate_count, routes};

    cpu_parallel_for(traffic->destinations.count, route_destination, &job);
    return routes;
}

void traffic_free_routes(const struct traffic *traffic, struct routes *routes,
                         size_t substrate_count)
{
    for (size_t i = 0; routes && i < traffic->destinations.count * substrate_count; i++)
        routes_free(&routes[i]);
    free(routes);
}
