/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The life of an adjacency on either kind of circuit, and the next hop that it stands for. */
#include "proto/isis/internal.h"

const char *adjacency_state_name(enum adjacency_state state)
{
    return state == ADJACENCY_UP ? "up" : state == ADJACENCY_INITIALIZING ? "initializing" : "down";
}

struct adjacency *adjacency_find(const struct circuit *circuit, uint64_t system)
{
    ARRAY_EACH(adjacency, circuit->adjacencies)
        if (adjacency->system == system)
            return adjacency;
    return NULL;
}

static uint64_t *find_failure(const struct circuit *circuit, uint64_t system)
{
    ARRAY_EACH(failed, circuit->failed_by_bfd)
        if (*failed == system)
            return failed;
    return NULL;
}

struct adjacency *adjacency_add(struct isis *isis, struct circuit *circuit, uint64_t system,
                                uint64_t mac)
{
    ARRAY_PUSH(circuit->adjacencies, (struct adjacency){.id = ++isis->last_adjacency_id,
                                                        .system = system,
                                                        .awaits_bfd = find_failure(circuit, system),
                                                        .mac = mac,
                                                        .state = ADJACENCY_INITIALIZING,
                                                        .changed_ms = isis->now_ms});
    hello_hurry(circuit);
    return &circuit->adjacencies.items[circuit->adjacencies.count - 1];
}

bool adjacency_is_usable(const struct adjacency *adjacency)
{
    return adjacency->state == ADJACENCY_UP && !adjacency->awaits_bfd &&
           !(adjacency->restart.flags & RESTART_SUPPRESS);
}

bool circuit_has_neighbor_up(const struct circuit *circuit)
{
    ARRAY_EACH(adjacency, circuit->adjacencies)
        if (adjacency->state == ADJACENCY_UP)
            return true;
    return false;
}

static const struct prefix *address_in_our_subnets(const struct circuit *circuit,
                                                   const struct addresses *theirs)
{
    for (size_t i = 0; i < theirs->count; i++)
        for (size_t j = 0; j < circuit->link.ipv4.count; j++)
            if (circuit->link.ipv4.items[j].length < 32 &&
                prefix_contains(&circuit->link.ipv4.items[j], &theirs->items[i]))
                return &theirs->items[i];
    return NULL;
}

/*
 * On an unnumbered link IPv4 goes through any IPv4 address of the neighbour. An IPv6 gateway comes
 * last, because FRR 8 reads such a route as having none, and resolves BGP's next hops wrongly.
 */
struct next_hop adjacency_choose_hop(const struct circuit *circuit,
                                     const struct adjacency *adjacency)
{
    const struct prefix *numbered = address_in_our_subnets(circuit, &adjacency->ipv4);
    struct next_hop hop = {.ifindex = circuit->link.ifindex};

    memcpy(hop.interface, circuit->config.name, sizeof(hop.interface));
    for (size_t i = adjacency->ipv6.count; circuit->link.ipv6.count && i-- > 0;)
        if (prefix_is_link_local(&adjacency->ipv6.items[i]))
            hop.ipv6_gateway = adjacency->ipv6.items[i];

    if (numbered) {
        hop.ipv4_gateway = *numbered;
    } else if (adjacency->ipv4.count) {
        hop.ipv4_gateway = adjacency->ipv4.items[0];
        hop.onlink = true;
    } else {
        hop.ipv4_gateway = hop.ipv6_gateway;
    }
    return hop;
}

void adjacency_update_hop(struct isis *isis, const struct circuit *circuit,
                          struct adjacency *adjacency)
{
    struct next_hop *old = &adjacency->hop;

    if (!adjacency_is_usable(adjacency)) {
        if (old->serial) {
            isis->hop_version++;
            own_lsp_review(isis);
        }
        *old = (struct next_hop){0};
        return;
    }

    struct next_hop hop = adjacency_choose_hop(circuit, adjacency);
    if (old->serial && hop.onlink == old->onlink &&
        prefix_equal(&hop.ipv4_gateway, &old->ipv4_gateway) &&
        prefix_equal(&hop.ipv6_gateway, &old->ipv6_gateway))
        return;
    hop.serial = ++isis->hop_version;
    *old = hop;
    own_lsp_review(isis);
}

static void report_change(struct isis *isis, const struct circuit *circuit,
                          const struct adjacency *adjacency, const char *reason)
{
    struct router_name name = isis_name_of(isis, adjacency->system);

    isis->counters.adjacency_changes++;
    if (adjacency->state == ADJACENCY_UP)
        isis_report(isis, LOG_LEVEL_INFO, "%s: adjacency with %s is up", circuit->config.name,
                    name.text);
    else
        isis_report(isis, LOG_LEVEL_INFO, "%s: adjacency with %s is down: %s", circuit->config.name,
                    name.text, reason);
}

void adjacency_set_state(struct isis *isis, struct circuit *circuit, struct adjacency *adjacency,
                         enum adjacency_state state, const char *reason)
{
    bool was_up = adjacency->state == ADJACENCY_UP;

    if (state == adjacency->state)
        return;
    adjacency->state = state;
    adjacency->changed_ms = isis->now_ms;
    adjacency_update_hop(isis, circuit, adjacency);
    if (was_up || state == ADJACENCY_UP)
        report_change(isis, circuit, adjacency, reason);
    if (state == ADJACENCY_DOWN) {
        size_t at = adjacency - circuit->adjacencies.items;
        ARRAY_REMOVE(circuit->adjacencies, at);
    }

    hello_hurry(circuit);
    lan_elect(isis, circuit);
    if (state == ADJACENCY_UP) {
        circuit->last_fault.message[0] = '\0';
        flood_synchronize(isis, circuit);
    } else if (!circuit_has_neighbor_up(circuit)) {
        flood_reset(circuit);
    }
}

void adjacency_drop_all(struct isis *isis, struct circuit *circuit, const char *reason)
{
    while (circuit->adjacencies.count)
        adjacency_set_state(isis, circuit, circuit->adjacencies.items, ADJACENCY_DOWN, reason);
}

static struct adjacency *find_by_id(const struct isis *isis, uint32_t id, struct circuit **its)
{
    ARRAY_EACH(circuit, isis->circuits) {
        *its = *circuit;
        ARRAY_EACH(adjacency, (*circuit)->adjacencies)
            if (adjacency->id == id)
                return adjacency;
    }
    return NULL;
}

/*
 * The next adjacency may come up, and is only kept out of our LSPs: FRR and mcprd 0.3 begin BFD
 * when the adjacency is up, so holding back the handshake would leave both ends waiting.
 */
void isis_neighbor_failed(struct isis *isis, struct circuit *circuit, uint64_t system)
{
    struct adjacency *adjacency = adjacency_find(circuit, system);

    /* RFC 8706 3.2.3 b: a planned restart is expected to take BFD with it. */
    if (adjacency && (adjacency->restart.flags & (RESTART_PLANNED | RESTART_REQUEST)))
        return;
    if (circuit->failed_by_bfd.count > ISIS_MAX_LAN_NEIGHBORS)
        ARRAY_REMOVE(circuit->failed_by_bfd, 0);
    if (!find_failure(circuit, system))
        ARRAY_PUSH(circuit->failed_by_bfd, system);
    if (adjacency)
        adjacency_set_state(isis, circuit, adjacency, ADJACENCY_DOWN, "BFD lost it");
}

static void release(struct isis *isis, struct circuit *circuit, struct adjacency *adjacency)
{
    const uint64_t *failure = find_failure(circuit, adjacency->system);
    size_t at = failure ? failure - circuit->failed_by_bfd.items : 0;

    if (failure)
        ARRAY_REMOVE(circuit->failed_by_bfd, at);
    adjacency->awaits_bfd = false;
    need_meet(isis, circuit, adjacency->system, NEED_BFD);
    adjacency_update_hop(isis, circuit, adjacency);
    lan_elect(isis, circuit);
}

void isis_neighbor_recovered(struct isis *isis, uint32_t id)
{
    struct circuit *circuit = NULL;
    struct adjacency *adjacency = find_by_id(isis, id, &circuit);

    if (adjacency)
        release(isis, circuit, adjacency);
}

void adjacency_release_all(struct isis *isis, struct circuit *circuit)
{
    circuit->failed_by_bfd.count = 0;
    ARRAY_EACH(adjacency, circuit->adjacencies)
        release(isis, circuit, adjacency);
}

uint64_t adjacency_run(struct isis *isis, struct circuit *circuit)
{
    uint64_t next = ISIS_NEVER;

    for (size_t i = circuit->adjacencies.count; i-- > 0;) {
        struct adjacency *adjacency = &circuit->adjacencies.items[i];

        if (adjacency->expires_ms <= isis->now_ms)
            adjacency_set_state(isis, circuit, adjacency, ADJACENCY_DOWN,
                                "its holding time ran out");
        else
            next = MIN(next, adjacency->expires_ms);
    }
    return next;
}
