/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/services/shaping.h"

#include <net/if.h>

#include "daemon/kernel/htb.h"
#include "daemon/kernel/qdiscs.h"

#define CLASSES (TC_H_MIN_MASK - HTB_FIRST_SERVICE_CLASS)

_Static_assert(SERVICES_MAX < CLASSES, "there is a class for each service");

struct filled_link {
    int ifindex;
    uint64_t hash; /* of all that its classes and filters were made of */
};

typedef ARRAY(struct htb_service) htb_services;

static const struct filled_link *find_filled(const struct shaping *shaping, int ifindex)
{
    ARRAY_EACH(filled, shaping->filled)
        if (filled->ifindex == ifindex)
            return filled;
    return NULL;
}

/* By its match, so that a service keeps its class and queue as others come and go. */
static uint32_t take_class(const struct service_route *route, bool *taken)
{
    uint32_t number =
        hash_bytes(HASH_START + route->rank, &route->match, sizeof(route->match)) % CLASSES;

    while (taken[number])
        number = (number + 1) % CLASSES;
    taken[number] = true;
    return HTB_FIRST_SERVICE_CLASS + number;
}

static uint64_t gather(const struct shaped_link *link, const struct service_set *set,
                       const struct service_status *statuses, htb_services *services)
{
    uint64_t hash = hash_bytes(HASH_START, &link->mbps, sizeof(link->mbps));
    bool *taken = xcalloc(CLASSES, sizeof(*taken));

    for (size_t i = 0; i < set->routes.count; i++) {
        const struct service_route *route = &set->routes.items[i];

        if (statuses[i].ifindex != link->ifindex)
            continue;
        ARRAY_PUSH(*services, {take_class(route, taken), route->bandwidth_mbps, route->match});
        hash = hash_bytes(hash, &route->digest, sizeof(route->digest));
        hash = hash_bytes(hash, &route->bandwidth_mbps, sizeof(route->bandwidth_mbps));
    }
    free(taken);
    return hash;
}

static const struct shaped_link *find_link(const shaped_links *links, int ifindex)
{
    ARRAY_EACH(link, *links)
        if (link->ifindex == ifindex)
            return link;
    return NULL;
}

static void give_back(struct shaping *shaping, int ifindex, const char *state_dir)
{
    char name[IF_NAMESIZE];
    struct error error;

    if (if_indextoname(ifindex, name) &&
        !qdisc_give_back(shaping->netlink, ifindex, name, state_dir, &error))
        kernel_fault(shaping->faults, "cannot restore the qdisc of %s: %s", name, error.message);
}

static bool shape(struct shaping *shaping, const struct shaped_link *link,
                  const struct root_qdisc *root, const char *state_dir,
                  const htb_services *services)
{
    struct error error;
    bool done = (qdisc_is_ours(root) ||
                 qdisc_take(shaping->netlink, root, link->name, state_dir, &error)) &&
                htb_fill(shaping->netlink, link->ifindex, link->mbps, services->items,
                         services->count, &error);

    if (!done)
        kernel_fault(shaping->faults, "cannot shape %s: %s", link->name, error.message);
    return done;
}

void shaping_run(struct shaping *shaping, const shaped_links *links, const char *state_dir,
                 const struct service_set *set, struct service_status *statuses)
{
    struct shaping before = *shaping;
    root_qdiscs roots = {0};
    struct error error;

    if (!qdiscs_load(shaping->netlink, &roots, &error)) {
        kernel_fault(shaping->faults, "%s", error.message);
        ARRAY_FREE(roots);
        return;
    }
    *shaping = (struct shaping){.netlink = before.netlink, .faults = before.faults};
    ARRAY_EACH(root, roots) {
        const struct shaped_link *link = find_link(links, root->ifindex);
        const struct filled_link *filled = find_filled(&before, root->ifindex);
        htb_services services = {0};

        if (link) {
            uint64_t hash = gather(link, set, statuses, &services);

            if ((qdisc_is_ours(root) && filled && filled->hash == hash) ||
                shape(shaping, link, root, state_dir, &services))
                ARRAY_PUSH(shaping->filled, {root->ifindex, hash});
        } else if (qdisc_is_ours(root)) {
            give_back(shaping, root->ifindex, state_dir);
        }
        ARRAY_FREE(services);
    }
    shaping_mark(shaping, statuses, set->routes.count);
    shaping_free(&before);
    ARRAY_FREE(roots);
}

void shaping_mark(const struct shaping *shaping, struct service_status *statuses, size_t count)
{
    for (size_t i = 0; i < count; i++)
        statuses[i].shaped = find_filled(shaping, statuses[i].ifindex) != NULL;
}

void shaping_copy_records(struct shaping *shaping, const char *old_dir, const char *state_dir)
{
    char name[IF_NAMESIZE];
    struct error error;

    if (strcmp(old_dir, state_dir) == 0)
        return;
    ARRAY_EACH(filled, shaping->filled)
        if (if_indextoname(filled->ifindex, name) &&
            !qdisc_copy_record(name, old_dir, state_dir, &error))
            kernel_fault(shaping->faults, "the qdisc of %s cannot be restored later: %s", name,
                         error.message);
}

void shaping_clear(struct shaping *shaping, const char *state_dir)
{
    shaping_run(shaping, &(shaped_links){0}, state_dir, &(struct service_set){0}, NULL);
}

void shaping_free(struct shaping *shaping)
{
    ARRAY_FREE(shaping->filled);
}
