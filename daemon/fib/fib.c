/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/fib/fib.h"

#include <errno.h>

/* A prefix has up to two routes in the kernel, whose metrics are ROUTE_METRIC plus these. */
enum rank {
    PRIMARY,
    ALTERNATE,
    RANKS,
};

struct fib_entry {
    struct nexthop_set *wanted[RANKS];
    struct nexthop_set *installed[RANKS];
    uint8_t refusal[RANKS]; /* of the last attempt */
    bool blocked[RANKS];    /* by another program's route, until the next audit or change */
    bool pending;
};

struct fib_request {
    uint32_t slot;
    enum rank rank;
    bool is_second_attempt;  /* after EEXIST */
    struct nexthop_set *old; /* held, as the kernel keeps it if it refuses */
};

static struct fib_entry *entry_for(struct fib_table *table, const struct prefix *prefix)
{
    uint32_t slot = prefix_set_add(&table->prefixes, prefix);

    ARRAY_EXTEND(table->entries, slot + 1);
    return &table->entries.items[slot];
}

static void mark_pending(struct fib_table *table, struct fib_entry *entry)
{
    if (!entry->pending)
        ARRAY_PUSH(table->pending, entry - table->entries.items);
    entry->pending = true;
    entry->blocked[PRIMARY] = entry->blocked[ALTERNATE] = false;
}

static void want(struct fib_table *table, struct fib_entry *entry, struct rib_route route)
{
    if (entry->wanted[PRIMARY] == route.primary && entry->wanted[ALTERNATE] == route.alternate)
        return;
    nexthop_set_assign(&entry->wanted[PRIMARY], route.primary);
    nexthop_set_assign(&entry->wanted[ALTERNATE], route.alternate);
    mark_pending(table, entry);
}

void fib_set(struct fib_table *table, const struct prefix *prefix, struct rib_route route)
{
    if (route.primary || prefix_set_find(&table->prefixes, prefix) != PREFIX_ABSENT)
        want(table, entry_for(table, prefix), route);
}

void fib_withdraw_all(struct fib_table *table)
{
    ARRAY_EACH(entry, table->entries)
        want(table, entry, (struct rib_route){0});
}

static void report_refusal(const struct fib_table *table, const struct fib_request *request,
                           const char *reason)
{
    const struct nexthop_set *set = table->entries.items[request->slot].wanted[request->rank];
    struct prefix_text prefix = prefix_format(&table->prefixes.slots.items[request->slot]);

    if (set && set->count)
        kernel_fault(table->fib->faults,
                     "the kernel refused the next hop %s%s for %s in table %u: %s",
                     prefix_format_address(&set->hops->gateway).text,
                     set->count > 1 ? " or its equals" : "", prefix.text, table->id, reason);
    else
        kernel_fault(table->fib->faults,
                     "the kernel refused to change the route to %s in table %u: %s", prefix.text,
                     table->id, reason);
}

static void route_refused(void *context, const struct refusal *refusal)
{
    struct fib_table *table = context;
    const struct fib_request *request = &table->requests.items[refusal->tag];
    struct fib_entry *entry = &table->entries.items[request->slot];

    if (!entry->installed[request->rank] && (refusal->code == ENOENT || refusal->code == ESRCH))
        return; /* what we wanted to delete has gone with its link */
    nexthop_set_assign(&entry->installed[request->rank], request->old);
    entry->refusal[request->rank] = refusal->code;
    if (refusal->code == EEXIST)
        entry->blocked[request->rank] = request->is_second_attempt;
    else
        report_refusal(table, request, refusal->reason);
}

static void send_route(struct fib_table *table, uint32_t slot, enum rank rank,
                       struct nexthop_set *set)
{
    struct fib_entry *entry = &table->entries.items[slot];
    struct kernel *kernel = table->fib->kernel;
    struct fib_request request = {slot, rank, entry->refusal[rank] == EEXIST,
                                  entry->installed[rank]};
    struct kernel_route route = {.prefix = table->prefixes.slots.items[slot],
                                 .table = table->id,
                                 .metric = ROUTE_METRIC + rank};
    bool is_shared = table->id == RT_TABLE_MAIN;
    enum route_change change = !set                        ? ROUTE_DELETE
                               : is_shared && !request.old ? ROUTE_CREATE
                                                           : ROUTE_REPLACE;

    if (set == request.old || entry->blocked[rank])
        return;
    /* What was in the way may be a route of ours that a dump skipped, as one of IPv6 can. */
    if (change == ROUTE_CREATE && request.is_second_attempt)
        kernel->change_route(kernel, ROUTE_DELETE, &route,
                             (struct on_refusal){deletion_refused, table->fib->faults, 0});
    if (set) {
        route.type = set->type;
        route.source = set->source;
        route.hop_count = set->count;
        route.hops = set->hops;
    }
    entry->installed[rank] = nexthop_set_take(set);
    entry->refusal[rank] = 0;
    ARRAY_PUSH(table->requests, request);
    kernel->change_route(kernel, change, &route,
                         (struct on_refusal){route_refused, table, table->requests.count - 1});
}

static void flush(struct fib_table *table)
{
    table->fib->kernel->flush(table->fib->kernel);
    ARRAY_EACH(request, table->requests)
        nexthop_set_drop(request->old);
    ARRAY_FREE(table->requests);
}

/* In this order, no route ever takes the packets that a throw is to keep from it. */
enum phase {
    ADD_THROWS,
    ADD_ROUTES,
    DELETE_ROUTES,
    DELETE_THROWS,
    PHASES,
};

static enum phase phase_of(const struct fib_entry *entry)
{
    const struct nexthop_set *wanted = entry->wanted[PRIMARY],
                             *installed = entry->installed[PRIMARY];

    if (wanted)
        return wanted->type == RTN_THROW ? ADD_THROWS : ADD_ROUTES;
    return installed && installed->type == RTN_THROW ? DELETE_THROWS : DELETE_ROUTES;
}

void fib_commit_primaries(struct fib_table *table)
{
    if (table->unknown)
        fib_audit(table);
    for (enum phase phase = 0; phase < PHASES; phase++) {
        ARRAY_EACH(slot, table->pending) {
            const struct fib_entry *entry = &table->entries.items[*slot];

            if (phase_of(entry) != phase)
                continue;
            if (!entry->wanted[PRIMARY]) /* or the alternate would take over */
                send_route(table, *slot, ALTERNATE, NULL);
            send_route(table, *slot, PRIMARY, entry->wanted[PRIMARY]);
        }
    }
    flush(table);
}

/* An alternate is of use only behind a route of ours. */
static struct nexthop_set *due_alternate(const struct fib_entry *entry)
{
    return entry->installed[PRIMARY] ? entry->wanted[ALTERNATE] : NULL;
}

static bool is_settled(const struct fib_entry *entry)
{
    return (entry->installed[PRIMARY] == entry->wanted[PRIMARY] || entry->blocked[PRIMARY]) &&
           (entry->installed[ALTERNATE] == due_alternate(entry) || entry->blocked[ALTERNATE]);
}

bool fib_commit_alternates(struct fib_table *table)
{
    size_t kept = 0;

    ARRAY_EACH(slot, table->pending)
        send_route(table, *slot, ALTERNATE, due_alternate(&table->entries.items[*slot]));
    flush(table);

    ARRAY_EACH(slot, table->pending) {
        struct fib_entry *entry = &table->entries.items[*slot];

        entry->pending = !is_settled(entry);
        if (entry->pending) {
            table->pending.items[kept++] = *slot;
        } else if (!entry->wanted[PRIMARY]) {
            prefix_set_remove(&table->prefixes, *slot);
            *entry = (struct fib_entry){0};
        }
    }
    table->pending.count = kept;
    return kept == 0 && !table->unknown;
}

bool fib_commit(struct fib_table *table)
{
    fib_commit_primaries(table);
    return fib_commit_alternates(table);
}

int fib_refusal(const struct fib_table *table, const struct prefix *prefix)
{
    uint32_t slot = prefix_set_find(&table->prefixes, prefix);

    return slot != PREFIX_ABSENT && table->entries.items[slot].pending
               ? table->entries.items[slot].refusal[PRIMARY]
               : 0;
}

struct audit {
    struct fib_table *table;
    ARRAY(struct nexthop_set *) found; /* [slot][rank] */
    ARRAY(struct kernel_route) strays; /* with a metric that we do not use */
};

static void note_route(void *context, const struct kernel_route *route)
{
    struct audit *audit = context;
    struct fib_table *table = audit->table;

    if (route->metric != ROUTE_METRIC && route->metric != ALTERNATE_METRIC) {
        ARRAY_PUSH(audit->strays,
                   {.prefix = route->prefix, .table = table->id, .metric = route->metric});
        return;
    }

    size_t slot = entry_for(table, &route->prefix) - table->entries.items;
    size_t at = slot * RANKS + route->metric - ROUTE_METRIC;
    /* Release 0.3's routes use nexthop objects. They equal nothing that we want, and are replaced.
     */
    struct kernel_route unlike_any = {.type = RTN_UNSPEC};

    ARRAY_EXTEND(audit->found, at + 1);
    nexthop_set_drop(audit->found.items[at]);
    audit->found.items[at] =
        nexthop_set_of(&table->fib->pool, route->nexthop_object ? &unlike_any : route);
}

static void take_findings(struct fib_table *table, struct audit *audit)
{
    ARRAY_EXTEND(audit->found, table->entries.count * RANKS);
    ARRAY_EACH(entry, table->entries) {
        for (enum rank rank = 0; rank < RANKS; rank++) {
            struct nexthop_set *found =
                audit->found.items[(entry - table->entries.items) * RANKS + rank];

            table->fib->repairs += entry->installed[rank] && entry->installed[rank] != found;
            nexthop_set_assign(&entry->installed[rank], found);
            if (found != entry->wanted[rank])
                mark_pending(table, entry);
        }
    }
}

void fib_audit(struct fib_table *table)
{
    struct kernel *kernel = table->fib->kernel;
    struct audit audit = {.table = table};
    struct error error;

    table->unknown =
        !kernel->list_routes(kernel, table->id, KERNEL_PROTOCOL, note_route, &audit, &error);
    if (table->unknown)
        kernel_fault(table->fib->faults, "%s", error.message);
    else
        take_findings(table, &audit);
    ARRAY_EACH(stray, audit.strays)
        kernel->change_route(kernel, ROUTE_DELETE, stray,
                             (struct on_refusal){deletion_refused, table->fib->faults, 0});
    ARRAY_EACH(set, audit.found)
        nexthop_set_drop(*set);
    free(audit.found.items);
    free(audit.strays.items);
}

void fib_table_open(struct fib_table *table, struct fib *fib, uint32_t id)
{
    *table = (struct fib_table){.fib = fib, .id = id};
    fib_audit(table);
}

void fib_table_close(struct fib_table *table)
{
    ARRAY_EACH(entry, table->entries) {
        for (enum rank rank = 0; rank < RANKS; rank++) {
            nexthop_set_drop(entry->wanted[rank]);
            nexthop_set_drop(entry->installed[rank]);
        }
    }
    prefix_set_free(&table->prefixes);
    ARRAY_FREE(table->entries);
    ARRAY_FREE(table->pending);
}

static void note_foreign(void *in_use, const struct kernel_route *route)
{
    *(bool *)in_use |= route->protocol != KERNEL_PROTOCOL;
}

bool fib_table_is_vacant(struct kernel *kernel, uint32_t id, const struct rules *foreign)
{
    bool in_use = false;

    ARRAY_EACH(rule, foreign->list)
        in_use |= rule->table == id;
    return !in_use &&
           kernel->list_routes(kernel, id, 0, note_foreign, &in_use, &(struct error){0}) && !in_use;
}
