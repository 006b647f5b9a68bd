/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Emptying a link from one end (RFC 8500).
 *
 * A drained circuit is advertised at the highest metric that SPF still uses, and its hellos ask
 * for the same in the other direction. That direction belongs to the neighbour or, on a LAN, to
 * the DIS's pseudonode. Nothing acknowledges the request, so the database has to tell whether it
 * was followed.
 */
#include "proto/isis/internal.h"

enum {
    ANSWER_TIME_MS = 2000,
    REPEAT_REQUEST_MS = 400,
};

const char *drain_state_name(enum drain_state state)
{
    static const char *const names[] = {[DRAIN_WAITING] = "waiting",
                                        [DRAIN_BOTH_WAYS] = "both ways",
                                        [DRAIN_OUTBOUND_ONLY] = "outbound only"};

    return names[state];
}

void isis_drain_circuit(struct isis *isis, struct circuit *circuit, bool drained)
{
    if (drained == (circuit->drain != DRAIN_OFF))
        return;
    circuit->drain = drained ? DRAIN_WAITING : DRAIN_OFF;
    circuit->drain_answer_ms = isis->now_ms + ANSWER_TIME_MS;
    hello_hurry(circuit);
    own_lsp_review(isis);
}

void drain_hear(struct isis *isis, const struct circuit *circuit, struct adjacency *adjacency,
                const struct hello *hello)
{
    struct reverse_metric *old = &adjacency->reverse_metric;
    struct reverse_metric asked = {0};

    if (hello->reverse_metric_count == 1 && !circuit->config.ignores_reverse_metric)
        asked = hello->reverse_metric;
    if (asked.offset == old->offset && asked.flags == old->flags)
        return;
    if (asked.offset)
        isis_report(isis, LOG_LEVEL_INFO, "%s: %s asks for %u more on the metric towards it",
                    circuit->config.name, isis_name_of(isis, adjacency->system).text, asked.offset);
    else
        isis_report(isis, LOG_LEVEL_INFO, "%s: %s asks for the usual metric again",
                    circuit->config.name, isis_name_of(isis, adjacency->system).text);
    *old = asked;
    own_lsp_review(isis);
}

static uint32_t highest(const struct isis *isis)
{
    return metrics_max(isis->config.metric_style);
}

/* Section 3.1 */
static uint32_t raised(const struct isis *isis, uint32_t metric, const struct reverse_metric *by)
{
    bool may_cut = (by->flags & REVERSE_UNREACHABLE) && isis->config.metric_style == METRICS_WIDE;

    return MIN(metric + by->offset, may_cut ? LSP_UNUSABLE_METRIC : highest(isis));
}

uint32_t circuit_metric(const struct isis *isis, const struct circuit *circuit)
{
    uint32_t metric = circuit->drain ? highest(isis) : circuit->config.metric;

    if (circuit->config.broadcast || circuit->adjacencies.count == 0)
        return metric;
    return raised(isis, metric, &circuit->adjacencies.items->reverse_metric);
}

/* Section 3.3. A member that asks for more than the whole LAN gets keeps its own request. */
uint32_t drain_member_metric(const struct isis *isis, const struct circuit *circuit,
                             const struct adjacency *member)
{
    const struct adjacency *for_all = NULL;
    uint32_t own = member           ? raised(isis, 0, &member->reverse_metric)
                   : circuit->drain ? highest(isis)
                                    : 0;

    ARRAY_EACH(other, circuit->adjacencies)
        if (other->state == ADJACENCY_UP && (other->reverse_metric.flags & REVERSE_WHOLE_LAN) &&
            (!for_all || other->mac > for_all->mac))
            for_all = other;
    if (!for_all)
        return own;
    if (member && (member->reverse_metric.flags & REVERSE_WHOLE_LAN))
        own = 0;
    return MAX(own, raised(isis, 0, &for_all->reverse_metric));
}

/* The node that advertises the other direction of the circuit; 0 if nothing comes in. */
static uint64_t far_node(const struct circuit *circuit)
{
    if (!circuit_has_neighbor_up(circuit))
        return 0;
    return circuit->config.broadcast ? circuit->lan_id
                                     : node_id(circuit->adjacencies.items->system, 0);
}

static size_t count_links_in_use(const struct isis *isis, uint64_t from, uint64_t to)
{
    const struct lsdb *lsdb = &isis->lsdb;
    size_t count = 0;

    for (size_t at = lsdb_position(lsdb, lsp_id(from, 0));
         at < lsdb->lsps.count && lsdb->lsps.items[at]->id >> 8 == from; at++)
        ARRAY_EACH(link, lsdb->lsps.items[at]->content.neighbors)
            count += link->node == to && link->metric < highest(isis);
    return count;
}

/* An LSP need not say which of several parallel links is which, so they are counted. */
static bool is_followed(const struct isis *isis, uint64_t far)
{
    size_t undrained = 0;

    ARRAY_EACH(circuit, isis->circuits)
        undrained += far_node(*circuit) == far && circuit_metric(isis, *circuit) < highest(isis);
    return count_links_in_use(isis, far, node_id(isis->config.system, 0)) <= undrained;
}

/* FRR reckons a neighbour on its own LAN at its own metric, whatever the pseudonode adds. */
static const struct adjacency *find_doubtful_member(const struct isis *isis,
                                                    const struct circuit *circuit)
{
    ARRAY_EACH(member, circuit->adjacencies) {
        uint64_t node = node_id(member->system, 0);
        const struct lsp *first = lsdb_find(&isis->lsdb, lsp_id(node, 0));

        if (circuit->config.broadcast && first && !first->content.cores &&
            count_links_in_use(isis, node, circuit->lan_id))
            return member;
    }
    return NULL;
}

void drain_explain(const struct isis *isis, const struct circuit *circuit, struct error *text)
{
    const struct adjacency *doubtful = find_doubtful_member(isis, circuit);

    if (doubtful && is_followed(isis, far_node(circuit)))
        error_format(text,
                     "%s is no MCPR router; if it runs FRR, it disregards the DIS's metric and "
                     "still sends traffic in; set its own metric on this LAN to %u",
                     isis_name_of(isis, doubtful->system).text, highest(isis));
    else if (circuit->config.broadcast)
        error_format(text,
                     "the DIS %s does not follow the reverse metric (RFC 8500), so traffic still "
                     "comes in; give another router a higher priority",
                     isis_name_of(isis, far_node(circuit) >> 8).text);
    else
        error_format(text,
                     "%s does not follow the reverse metric (RFC 8500), so traffic still comes in; "
                     "set the metric of its end to %u",
                     isis_name_of(isis, far_node(circuit) >> 8).text, highest(isis));
}

uint64_t drain_run(struct isis *isis, struct circuit *circuit)
{
    uint64_t far = circuit->drain ? far_node(circuit) : 0;
    struct error text;

    if (!circuit->drain)
        return ISIS_NEVER;
    if (!far || (is_followed(isis, far) && !find_doubtful_member(isis, circuit))) {
        if (circuit->drain != DRAIN_BOTH_WAYS)
            isis_report(isis, LOG_LEVEL_INFO, "%s: drained both ways", circuit->config.name);
        circuit->drain = DRAIN_BOTH_WAYS;
    } else if (circuit->drain == DRAIN_BOTH_WAYS) {
        circuit->drain = DRAIN_WAITING;
        circuit->drain_answer_ms = isis->now_ms + ANSWER_TIME_MS;
    } else if (circuit->drain == DRAIN_WAITING && circuit->drain_answer_ms <= isis->now_ms) {
        circuit->drain = DRAIN_OUTBOUND_ONLY;
        drain_explain(isis, circuit, &text);
        isis_report(isis, LOG_LEVEL_WARNING, "%s: %s", circuit->config.name, text.message);
    }
    if (circuit->drain != DRAIN_WAITING)
        return ISIS_NEVER;
    /* One lost hello must not make the neighbour look unwilling. */
    circuit->hello_ms = MIN(circuit->hello_ms, isis->now_ms + REPEAT_REQUEST_MS);
    return circuit->drain_answer_ms;
}
