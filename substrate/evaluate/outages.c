/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/evaluate/outages.h"

#include "base/cpu.h"
#include "spf/path/heap.h"

/* One substrate's distances to the destination at hand, after the failure. */
struct repair {
    const uint32_t *weights;
    const struct routes *routes;
    ARRAY(uint32_t) upstream; /* the routers that had a path over the failed link */
    bool *is_upstream;        /* [node] */
    uint32_t *distance;       /* [node] of those */
};

/* One thread's workspace. Between destinations its arrays of nodes are zero. */
struct worker {
    const struct outages *outages;
    const struct fabric *fabric;
    uint32_t failed[2];
    struct repair base; /* substrate 0 */
    struct repair other;
    struct real_heap heap;
    ARRAY(uint32_t) hops;
    bool *queued; /* [node] */
    double *at;   /* [node][matrix] */
    double *load;
};

static bool has_failed(const struct worker *worker, uint32_t arc)
{
    return arc == worker->failed[0] || arc == worker->failed[1];
}

static uint32_t distance_of(const struct repair *repair, uint32_t node, bool after)
{
    return after && repair->is_upstream[node] ? repair->distance[node]
                                              : repair->routes->distance[node];
}

static void add_if_used(struct repair *repair, const struct fabric *fabric, uint32_t arc)
{
    uint32_t node = fabric->tail[arc];

    if (repair->is_upstream[node] ||
        !routes_attracted(repair->routes, fabric, arc, repair->weights[arc]))
        return;
    repair->is_upstream[node] = true;
    repair->distance[node] = SPF_INFINITY;
    ARRAY_PUSH(repair->upstream, node);
}

static void relax(struct worker *worker, struct repair *repair, uint32_t arc, uint32_t rest)
{
    uint32_t node = worker->fabric->tail[arc];
    uint64_t length = (uint64_t)rest + repair->weights[arc];

    if (length >= repair->distance[node] || length > SPF_MAX_DISTANCE || has_failed(worker, arc))
        return;
    repair->distance[node] = (uint32_t)length;
    real_heap_push(&worker->heap, (double)length, node);
}

/* Dijkstra's algorithm among the upstream routers, from the distances of their other neighbours. */
static void repair_distances(struct worker *worker, struct repair *repair)
{
    const struct fabric *fabric = worker->fabric;
    const struct graph *in = &fabric->in, *out = &fabric->out;

    ARRAY_EACH(node, repair->upstream)
        repair->is_upstream[*node] = false;
    repair->upstream.count = 0;
    add_if_used(repair, fabric, worker->failed[0]);
    add_if_used(repair, fabric, worker->failed[1]);
    for (size_t i = 0; i < repair->upstream.count; i++) {
        uint32_t node = repair->upstream.items[i];

        for (uint32_t arc = in->first[node]; arc < in->first[node + 1]; arc++)
            add_if_used(repair, fabric, arc);
    }
    ARRAY_EACH(node, repair->upstream)
        for (uint32_t at = out->first[*node]; at < out->first[*node + 1]; at++)
            if (!repair->is_upstream[out->head[at]])
                relax(worker, repair, out->link[at], repair->routes->distance[out->head[at]]);
    while (!real_heap_empty(&worker->heap)) {
        double key = real_heap_top(&worker->heap);
        uint32_t node = real_heap_pop(&worker->heap);

        if (key > repair->distance[node])
            continue;
        for (uint32_t arc = in->first[node]; arc < in->first[node + 1]; arc++)
            if (repair->is_upstream[in->head[arc]])
                relax(worker, repair, arc, repair->distance[node]);
    }
}

/* Traffic flows from the farthest router on, and first from those that use substrate 0. */
static void enqueue(struct worker *worker, const struct repair *repair, uint32_t node, bool after)
{
    double distance = distance_of(repair, node, after);

    if (worker->queued[node])
        return;
    worker->queued[node] = true;
    if (distance == SPF_INFINITY)
        distance += distance_of(&worker->base, node, after);
    real_heap_push(&worker->heap, -distance, node);
}

static void find_hops(struct worker *worker, const struct repair *repair, uint32_t node, bool after)
{
    const struct graph *out = &worker->fabric->out;

    if (distance_of(repair, node, after) == SPF_INFINITY)
        repair = &worker->base;

    uint64_t distance = distance_of(repair, node, after);
    worker->hops.count = 0;
    for (uint32_t at = out->first[node]; distance != SPF_INFINITY && at < out->first[node + 1];
         at++) {
        uint32_t arc = out->link[at];

        if ((uint64_t)distance_of(repair, out->head[at], after) + repair->weights[arc] ==
                distance &&
            !(after && has_failed(worker, arc)))
            ARRAY_PUSH(worker->hops, arc);
    }
}

/* Carries what waits at the queued routers to the destination, before or after the failure. */
static void carry(struct worker *worker, const struct repair *repair, bool after, double *load)
{
    size_t matrices = worker->outages->matrix_count;
    size_t stride = worker->outages->substrate_count * worker->fabric->arc_count;

    while (!real_heap_empty(&worker->heap)) {
        uint32_t node = real_heap_pop(&worker->heap);
        double *here = worker->at + node * matrices;

        find_hops(worker, repair, node, after);
        ARRAY_EACH(arc, worker->hops) {
            uint32_t next = worker->fabric->head[*arc];
            float part = 1 / (float)worker->hops.count; /* rounded as in struct route_hop */

            for (size_t matrix = 0; matrix < matrices; matrix++) {
                load[matrix * stride + *arc] += here[matrix] * part;
                worker->at[next * matrices + matrix] += here[matrix] * part;
            }
            enqueue(worker, repair, next, after);
        }
        for (size_t matrix = 0; matrix < matrices; matrix++)
            here[matrix] = 0;
        worker->queued[node] = false;
    }
}

/* Queues the router's own demand: to be taken off its old paths, or put on its new ones. */
static void offer(struct worker *worker, const struct repair *repair, const struct demand_group *to,
                  uint32_t node, bool after)
{
    const uint32_t *source =
        bsearch(&node, to->sources, to->source_count, sizeof(node), compare_uint32);
    size_t matrices = worker->outages->matrix_count;

    if (!source)
        return;
    for (size_t matrix = 0; matrix < matrices; matrix++)
        worker->at[node * matrices + matrix] =
            (after ? 1 : -1) * group_mbps(to, matrix)[source - to->sources];
    enqueue(worker, repair, node, after);
}

/* The routers that fall back to substrate 0 come last in the routes; any of them may be touched. */
static void move_traffic(struct worker *worker, const struct repair *repair,
                         const struct demand_group *to, double *load)
{
    const struct routes *routes = repair->routes;

    for (int after = 0; after < 2; after++) {
        ARRAY_EACH(node, repair->upstream)
            offer(worker, repair, to, *node, after);
        for (size_t i = routes->falls_back ? routes->hops.count : 0;
             i-- > 0 && routes->distance[routes->hops.items[i].from] == SPF_INFINITY;)
            offer(worker, repair, to, routes->hops.items[i].from, after);
        carry(worker, repair, after, load);
    }
}

static size_t load_count(const struct outages *outages)
{
    return outages->matrix_count * outages->substrate_count * outages->traffic->fabric->arc_count;
}

static void fail(struct worker *worker, uint32_t arc)
{
    const struct outages *outages = worker->outages;
    const struct routes *routes = outages->routes;
    uint32_t back = fabric_reverse(worker->fabric, arc);
    size_t arcs = worker->fabric->arc_count;

    worker->failed[0] = arc;
    worker->failed[1] = back == FABRIC_NO_ARC ? arc : back;
    memcpy(worker->load, outages->intact, load_count(outages) * sizeof(double));
    ARRAY_EACH(to, outages->traffic->destinations) {
        for (size_t i = 0; i < outages->substrate_count && to->source_count > 0; i++) {
            struct repair *repair = i ? &worker->other : &worker->base;

            repair->weights = outages->weights + i * arcs;
            repair->routes = &routes[i];
            repair_distances(worker, repair);
            if (repair->upstream.count > 0 || worker->base.upstream.count > 0)
                move_traffic(worker, repair, to, worker->load + i * arcs);
        }
        routes += outages->stride;
    }
}

static void worker_init(struct worker *worker, const struct outages *outages)
{
    size_t nodes = outages->traffic->fabric->node_count;

    *worker = (struct worker){
        .outages = outages,
        .fabric = outages->traffic->fabric,
        .queued = xcalloc(nodes, sizeof(bool)),
        .at = xcalloc(nodes * outages->matrix_count, sizeof(double)),
        .load = xcalloc(load_count(outages), sizeof(double)),
    };
    for (int i = 0; i < 2; i++)
        *(i ? &worker->other : &worker->base) =
            (struct repair){.is_upstream = xcalloc(nodes, sizeof(bool)),
                            .distance = xcalloc(nodes, sizeof(uint32_t))};
}

static void repair_free(struct repair *repair)
{
    ARRAY_FREE(repair->upstream);
    free(repair->is_upstream);
    free(repair->distance);
}

static void worker_free(struct worker *worker)
{
    repair_free(&worker->base);
    repair_free(&worker->other);
    ARRAY_FREE(worker->heap.entries);
    ARRAY_FREE(worker->hops);
    free(worker->queued);
    free(worker->at);
    free(worker->load);
}

struct tour {
    struct worker *workers; /* [thread] */
    const uint32_t *arcs;
    outage_fn *visit;
    void *context;
};

static void visit_one(void *context, size_t nth, unsigned thread)
{
    const struct tour *tour = context;
    struct worker *worker = &tour->workers[thread];

    if (worker->outages->cancel && atomic_load(worker->outages->cancel))
        return;
    fail(worker, tour->arcs[nth]);
    tour->visit(tour->context, nth, worker->load, thread);
}

void outages_visit(const struct outages *outages, const uint32_t *arcs, size_t count,
                   outage_fn *visit, void *context)
{
    unsigned threads = cpu_count();
    struct tour tour = {xcalloc(threads, sizeof(struct worker)), arcs, visit, context};

    for (unsigned i = 0; i < threads; i++)
        worker_init(&tour.workers[i], outages);
    cpu_parallel_for(count, visit_one, &tour);
    for (unsigned i = 0; i < threads; i++)
        worker_free(&tour.workers[i]);
    free(tour.workers);
}
