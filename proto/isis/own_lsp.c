/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Issuing this router's LSPs, and those of the LANs that it is the designated router of. */
#include "proto/isis/internal.h"

#include "proto/isis/fragments.h"

enum {
    /* Changes go out at once until the burst is spent, and then at this interval. */
    GENERATION_INTERVAL_MS = 50,
    GENERATION_BURST = 20,
    /* Room in fragment 0 for all but the hostname, so that a new plan moves nothing. */
    IDENTITY_SIZE = 64 + ISIS_MAX_DIGESTS * 8,
    /* Being outbid this often in a minute is no restart. */
    OUTBID_LIMIT = 5,
    OUTBID_WINDOW_MS = 60000,
    /* From then on we answer at this interval, as the other router answers every answer. */
    DUPLICATE_INTERVAL_MS = 1000,
    /* A neighbour's next CSNP brings up any others again. */
    MAX_REISSUES = 1024,
};

struct reissue {
    uint64_t id;
    uint32_t seen;
};

struct own_lsp {
    struct fragments fragments;
    uint64_t digests[ISIS_MAX_DIGESTS];
    size_t digest_count;
    bool overrides_all;
    ARRAY(struct reissue) reissues;

    bool due;
    bool review; /* of the links, the identity and the pseudonodes too */
    bool issued; /* anything, in this run */
    uint64_t paid_until_ms;
    size_t unplaced;
    unsigned outbid_count;
    uint64_t outbid_since_ms;
};

struct own_lsp *own_lsp_new(const struct isis_config *config)
{
    struct own_lsp *own = xcalloc(1, sizeof(*own));

    fragments_init(&own->fragments, config->lsp_size);
    own->due = own->review = true;
    return own;
}

void own_lsp_free(struct own_lsp *own)
{
    fragments_free(&own->fragments);
    free(own->reissues.items);
    free(own);
}

void own_lsp_review(struct isis *isis)
{
    isis->own->due = isis->own->review = true;
}

void isis_announce(struct isis *isis, const struct prefix *prefix, uint32_t metric)
{
    isis->own->due |= fragments_add_prefix(&isis->own->fragments, prefix, metric, false);
}

void isis_redistribute(struct isis *isis, const struct prefix *prefix, uint32_t metric)
{
    isis->own->due |= fragments_add_prefix(&isis->own->fragments, prefix, metric, true);
}

void isis_withdraw(struct isis *isis, const struct prefix *prefix)
{
    isis->own->due |= fragments_remove_prefix(&isis->own->fragments, prefix);
}

void isis_set_digests(struct isis *isis, const uint64_t *digests, size_t count)
{
    isis->own->digest_count = MIN(count, ISIS_MAX_DIGESTS);
    for (size_t i = 0; i < isis->own->digest_count; i++)
        isis->own->digests[i] = digests[i];
    own_lsp_review(isis);
}

bool isis_set_service_digests(struct isis *isis, const uint32_t *digests, size_t count)
{
    isis->own->due = true;
    return fragments_set_services(&isis->own->fragments, digests, count);
}

bool isis_set_overrides(struct isis *isis, const struct prefix *sorted, size_t count, bool all)
{
    struct own_lsp *own = isis->own;

    own->overrides_all = !fragments_set_overrides(&own->fragments, sorted, all ? 0 : count) || all;
    own_lsp_review(isis);
    return !own->overrides_all;
}

void isis_set_router_id(struct isis *isis, const struct prefix *address)
{
    if (prefix_equal(&isis->router_id, address))
        return;
    isis->router_id = *address;
    ARRAY_EACH(circuit, isis->circuits)
        if ((*circuit)->link.ipv4.count == 0)
            hello_hurry(*circuit);
    own_lsp_review(isis);
}

static struct reissue *find_reissue(const struct own_lsp *own, uint64_t id)
{
    ARRAY_EACH(reissue, own->reissues)
        if (reissue->id == id)
            return reissue;
    return NULL;
}

static void count_outbid(struct isis *isis)
{
    struct own_lsp *own = isis->own;

    if (isis->now_ms - own->outbid_since_ms > OUTBID_WINDOW_MS) {
        own->outbid_since_ms = isis->now_ms;
        own->outbid_count = 0;
    }
    if (++own->outbid_count == OUTBID_LIMIT) {
        isis->counters.faults[FAULT_DUPLICATE_ID]++;
        isis_report(isis, LOG_LEVEL_ERROR,
                    "another router keeps issuing LSPs as %s; give each router its own NET",
                    system_id_format(isis->config.system).text);
    }
}

void own_lsp_reissue(struct isis *isis, uint64_t id, uint32_t seen)
{
    struct reissue *known = find_reissue(isis->own, id);

    if (known)
        known->seen = MAX(known->seen, seen);
    else if (!seen || isis->own->reissues.count < MAX_REISSUES)
        ARRAY_PUSH(isis->own->reissues, (struct reissue){id, seen});
    if (!known && seen && (id & 0xffff) == 0)
        count_outbid(isis);
    own_lsp_review(isis);
}

static uint32_t last_sequence(const struct isis *isis, uint64_t id)
{
    const struct lsp *stored = lsdb_find(&isis->lsdb, id);
    const struct reissue *reissue = find_reissue(isis->own, id);

    return MAX(stored ? stored->sequence : 0, reissue ? reissue->seen : 0);
}

static void begin(struct composer *pdu, const struct isis *isis, uint64_t id, bool overload)
{
    struct lsp_entry header = {id, last_sequence(isis, id) + 1, 0, isis->config.lsp_lifetime_s};

    compose_lsp_begin(pdu, &header, overload, &isis->config.keys);
}

static void retract(struct isis *isis, uint64_t id)
{
    const struct lsp *stored = lsdb_find(&isis->lsdb, id);

    if (stored && !stored->purged)
        update_purge(isis, id, last_sequence(isis, id));
}

/* `body` is where the TLVs after the authentication begin. */
static void issue(struct isis *isis, uint64_t id, struct composer *pdu, size_t body)
{
    const struct lsp *stored = lsdb_find(&isis->lsdb, id);
    size_t flags = LSP_HEADER_SIZE - 1;

    if (stored && stored->originated && !find_reissue(isis->own, id) &&
        stored->length == pdu->out.length && stored->pdu[flags] == pdu->storage[flags] &&
        memcmp(stored->pdu + body, pdu->storage + body, stored->length - body) == 0)
        return;

    /* 7.3.16.1: counting starts over once the last purge has been forgotten. */
    if (last_sequence(isis, id) == UINT32_MAX) {
        if (stored && !stored->purged)
            isis_report(isis, LOG_LEVEL_ERROR,
                        "LSP %s has run out of sequence numbers and is withdrawn for a minute",
                        lsp_id_format(id).text);
        retract(isis, id);
        return;
    }
    update_originate(isis, pdu);
    isis->counters.lsps_originated++;
}

/* RFC 1195 section 4.1, RFC 5308 section 4 */
static unsigned claimed_families(const struct isis *isis)
{
    unsigned families = 0;

    ARRAY_EACH(circuit, isis->circuits)
        families |= (*circuit)->link.up ? circuit_families(*circuit) : 0;
    return families;
}

static void issue_fragment(struct isis *isis, unsigned number)
{
    const struct isis_config *config = &isis->config;
    const struct own_lsp *own = isis->own;
    uint64_t id = lsp_id(node_id(config->system, 0), number);
    struct composer pdu;

    if (number > 0 && own->fragments.all[number].used == 0) {
        retract(isis, id);
        return;
    }
    begin(&pdu, isis, id, number == 0 && isis_is_overloaded(isis));

    size_t body = pdu.out.length;
    if (number == 0) {
        compose_area_and_protocols(&pdu, &config->area, claimed_families(isis));
        if (config->hostname[0])
            compose_tlv(&pdu, TLV_HOSTNAME, config->hostname, strlen(config->hostname));
        if (isis->router_id.family) {
            compose_tlv(&pdu, TLV_ROUTER_ID, isis->router_id.bytes, 4);
            compose_tlv(&pdu, TLV_IPV4_ADDRESSES, isis->router_id.bytes, 4);
        }
        if (config->cores)
            compose_mcpr(&pdu, config->cores,
                         (config->declines ? MCPR_FLAG_DECLINES : 0) |
                             (own->overrides_all ? MCPR_FLAG_OVERRIDES_ALL : 0),
                         own->digests, own->digest_count);
    }
    fragments_compose(&own->fragments, number, &pdu);
    issue(isis, id, &pdu, body);
}

static struct own_link member_link(uint64_t system, uint32_t metric)
{
    return (struct own_link){
        .neighbor = {.node = node_id(system, 0), .metric = metric, .traits = LINK_TRAITS_NONE}};
}

static void issue_pseudonode(struct isis *isis, const struct circuit *circuit)
{
    uint64_t id = lsp_id(circuit->lan_id, 0);
    struct own_link members[1 + ISIS_MAX_LAN_NEIGHBORS];
    size_t count = 0;
    struct composer pdu;

    members[count++] = member_link(isis->config.system, drain_member_metric(isis, circuit, NULL));
    ARRAY_EACH(adjacency, circuit->adjacencies)
        if (adjacency_is_usable(adjacency))
            members[count++] =
                member_link(adjacency->system, drain_member_metric(isis, circuit, adjacency));
    begin(&pdu, isis, id, false);

    size_t body = pdu.out.length;
    compose_links(&pdu, members, count, isis->config.metric_style);
    issue(isis, id, &pdu, body);
}

static bool describe_link(const struct isis *isis, const struct circuit *circuit,
                          struct own_link *link)
{
    const struct circuit_config *config = &circuit->config;
    const struct adjacency *adjacency = circuit->adjacencies.items;

    *link = (struct own_link){.neighbor = {circuit->lan_id, circuit_metric(isis, circuit),
                                           config->link_id, config->traits}};
    if (circuit->link.ipv4.count)
        link->local_address = circuit->link.ipv4.items[0];
    if (config->broadcast)
        return circuit->lan_id != 0;
    if (circuit->adjacencies.count == 0 || !adjacency_is_usable(adjacency))
        return false;

    link->neighbor.node = node_id(adjacency->system, 0);
    if (adjacency->hop.ipv4_gateway.family == AF_INET && !adjacency->hop.onlink)
        link->remote_address = adjacency->hop.ipv4_gateway;
    return true;
}

/* Marks what may have changed, and purges the pseudonodes that are no longer ours to issue. */
static void review(struct isis *isis)
{
    struct fragments *fragments = &isis->own->fragments;
    const struct lsdb *lsdb = &isis->lsdb;
    bool designated[ISIS_MAX_LANS + 1] = {false};
    struct own_links links = {0};

    ARRAY_EACH(circuit, isis->circuits) {
        struct placed_link placed = {.circuit_id = (*circuit)->config.circuit_id};
        if (describe_link(isis, *circuit, &placed.link))
            ARRAY_PUSH(links.list, placed);
        if (lan_is_designated(isis, *circuit)) {
            designated[(*circuit)->pseudonode] = true;
            issue_pseudonode(isis, *circuit);
        }
    }
    fragments_set_format(fragments, isis->config.metric_style, auth_tlv_size(&isis->config.keys));
    fragments_set_links(fragments, links);
    fragments_reserve(fragments, IDENTITY_SIZE + strlen(isis->config.hostname));

    for (unsigned number = 0; number < FRAGMENT_COUNT; number++) {
        uint64_t id = lsp_id(node_id(isis->config.system, 0), number);
        if (number == 0 || fragments->all[number].used) {
            const struct lsp *stored = lsdb_find(lsdb, id);
            fragments->all[number].changed |=
                number == 0 || !stored || !stored->originated || find_reissue(isis->own, id);
        }
    }
    for (size_t at = lsdb_position(lsdb, lsp_id(node_id(isis->config.system, 1), 0));
         at < lsdb->lsps.count && lsdb->lsps.items[at]->id >> 16 == isis->config.system; at++) {
        uint64_t id = lsdb->lsps.items[at]->id;
        if (!designated[id >> 8 & 0xff] || (id & 0xff))
            retract(isis, id);
    }
}

/* After a restart the database holds our old fragments: follow their layout, and replace all. */
static void inherit_fragments(struct isis *isis)
{
    for (unsigned number = 0; number < FRAGMENT_COUNT; number++) {
        const struct lsp *old =
            lsdb_find(&isis->lsdb, lsp_id(node_id(isis->config.system, 0), number));

        if (!old)
            continue;
        isis->own->fragments.all[number].changed = true;
        ARRAY_EACH(announced, old->content.prefixes)
            fragments_suggest(&isis->own->fragments, &announced->prefix, number);
    }
}

/* Purges what the network holds in our name and we have not just replaced. Says if it held any. */
static bool disown_strays(struct isis *isis)
{
    bool outbid = false;

    ARRAY_EACH(reissue, isis->own->reissues) {
        const struct lsp *stored = lsdb_find(&isis->lsdb, reissue->id);

        outbid |= reissue->seen > 0;
        if (reissue->seen && (!stored || stored->sequence < reissue->seen))
            update_purge(isis, reissue->id, reissue->seen);
    }
    return outbid;
}

static bool has_double(const struct isis *isis)
{
    return isis->own->outbid_count >= OUTBID_LIMIT &&
           isis->now_ms - isis->own->outbid_since_ms <= OUTBID_WINDOW_MS;
}

uint64_t own_lsp_run(struct isis *isis)
{
    struct own_lsp *own = isis->own;
    uint64_t credit_ms = (uint64_t)GENERATION_BURST * GENERATION_INTERVAL_MS;

    if (!own->due || isis->restarting)
        return ISIS_NEVER;
    if (own->paid_until_ms > isis->now_ms + credit_ms)
        return own->paid_until_ms - credit_ms;

    uint64_t before = isis->counters.lsps_originated + isis->counters.purges_originated;
    if (own->review)
        review(isis);
    if (!own->issued)
        inherit_fragments(isis);

    size_t unplaced = fragments_place(&own->fragments);
    if (unplaced && !own->unplaced) {
        isis->counters.faults[FAULT_LIMIT]++;
        isis_report(isis, LOG_LEVEL_ERROR,
                    "%zu prefixes or links do not fit the 256 fragments of an LSP and are not "
                    "announced; filter or summarise them",
                    unplaced);
    }
    own->unplaced = unplaced;

    for (unsigned number = 0; number < FRAGMENT_COUNT; number++) {
        if (own->fragments.all[number].changed)
            issue_fragment(isis, number);
        own->fragments.all[number].changed = false;
    }

    bool contested = disown_strays(isis) && has_double(isis);
    if (isis->counters.lsps_originated + isis->counters.purges_originated != before)
        own->paid_until_ms = MAX(own->paid_until_ms, isis->now_ms) +
                             (contested ? DUPLICATE_INTERVAL_MS : GENERATION_INTERVAL_MS);
    own->reissues.count = 0;
    own->due = own->review = false;
    own->issued = true;
    return ISIS_NEVER;
}
