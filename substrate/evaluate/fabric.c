/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/evaluate/fabric.h"

#include "spf/dijkstra.h"

static void read_delays(struct fabric *fabric)
{
    const double *given = network_link_values(fabric->network, "delay");
    double sum = 0;
    uint32_t known = 0;

    for (uint32_t link = 0; given && link < fabric->arc_count; link++) {
        if (given[link] >= 0) {
            sum += given[link];
            known++;
        }
    }
    fabric->has_delay = sum > 0;
    for (uint32_t link = 0; link < fabric->arc_count; link++) {
        double delay = 1;

        if (given && sum > 0)
            delay = given[link] >= 0 ? given[link] : sum / known;
        fabric->delay[fabric->arc[link]] = delay;
    }
}

static void build_graphs(struct fabric *fabric)
{
    const struct network_link *links = fabric->network->links.items;
    uint32_t nodes = fabric->node_count, arcs = fabric->arc_count;

    for (uint32_t link = 0; link < arcs; link++) {
        fabric->tail[link] = links[link].source;
        fabric->head[link] = links[link].target;
    }
    graph_init(&fabric->in, nodes, arcs, fabric->head, fabric->tail);
    for (uint32_t arc = 0; arc < arcs; arc++) {
        uint32_t link = fabric->in.link[arc];

        fabric->arc[link] = arc;
        fabric->tail[arc] = links[link].source;
        fabric->head[arc] = links[link].target;
    }
    graph_init(&fabric->out, nodes, arcs, fabric->tail, fabric->head);
}

static void allocate(struct fabric *fabric, const struct network *network, uint32_t arcs)
{
    *fabric = (struct fabric){
        .network = network,
        .node_count = names_count(&network->nodes),
        .arc_count = arcs,
        .arc = xcalloc(network->links.count, sizeof(uint32_t)),
        .tail = xcalloc(arcs, sizeof(uint32_t)),
        .head = xcalloc(arcs, sizeof(uint32_t)),
        .metric = xcalloc(arcs, sizeof(uint32_t)),
        .capacity = xcalloc(arcs, sizeof(double)),
        .delay = xcalloc(arcs, sizeof(double)),
    };
}

void fabric_init(struct fabric *fabric, const struct network *network, const uint32_t *metrics)
{
    uint32_t arcs = (uint32_t)network->links.count;
    double *capacities = network_capacities(network);

    allocate(fabric, network, arcs);
    build_graphs(fabric);
    read_delays(fabric);
    for (uint32_t link = 0; link < arcs; link++) {
        fabric->metric[fabric->arc[link]] = metrics[link];
        fabric->capacity[fabric->arc[link]] = capacities[link];
    }
    free(capacities);
}

void fabric_init_without(struct fabric *fabric, const struct fabric *whole, const bool *failed)
{
    uint32_t arcs = 0;

    allocate(fabric, whole->network, whole->arc_count);
    for (uint32_t old = 0; old < whole->arc_count; old++) {
        uint32_t link = whole->in.link[old];

        fabric->arc[link] = failed[link] ? FABRIC_NO_ARC : arcs;
        if (failed[link])
            continue;
        fabric->tail[arcs] = whole->tail[old];
        fabric->head[arcs] = whole->head[old];
        fabric->metric[arcs] = whole->metric[old];
        fabric->capacity[arcs] = whole->capacity[old];
        fabric->delay[arcs++] = whole->delay[old];
    }
    fabric->arc_count = arcs;
    fabric->has_delay = whole->has_delay;

    /* The arcs are in the reverse graph's order already, so it keeps their numbers. */
    graph_init(&fabric->in, fabric->node_count, arcs, fabric->head, fabric->tail);
    graph_init(&fabric->out, fabric->node_count, arcs, fabric->tail, fabric->head);
    for (uint32_t link = 0; link < whole->network->links.count; link++)
        if (!failed[link])
            fabric->in.link[fabric->arc[link]] = link;
}

void fabric_free(struct fabric *fabric)
{
    graph_free(&fabric->in);
    graph_free(&fabric->out);
    free(fabric->arc);
    free(fabric->tail);
    free(fabric->head);
    free(fabric->metric);
    free(fabric->capacity);
    free(fabric->delay);
}

uint32_t *fabric_weights(const struct fabric *fabric, const uint32_t *link_weights,
                         size_t substrate_count)
{
    const double *legacy = network_node_values(fabric->network, "legacy");
    size_t arcs = fabric->arc_count, links = fabric->network->links.count;
    uint32_t *weights = xcalloc(substrate_count * arcs, sizeof(*weights));

    for (size_t substrate = 0; substrate < substrate_count; substrate++) {
        for (size_t arc = 0; arc < arcs; arc++) {
            bool barred = substrate > 0 &&
                          ((legacy && legacy[fabric->tail[arc]] > 0) ||
                           network_costed_out(fabric->network, link_weights, fabric->in.link[arc]));

            weights[substrate * arcs + arc] =
                barred ? SPF_INFINITY : link_weights[substrate * links + fabric->in.link[arc]];
        }
    }
    return weights;
}
