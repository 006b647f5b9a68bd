/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/routing/transition.h"

enum {
    SETTLE_STEPS = 6,
    MAX_DEPTH = 32,
};

void transition_free(struct transition *transition)
{
    paths_free(&transition->base);
    *transition = (struct transition){0};
}

bool transition_observe(struct transition *transition, const struct snapshot *snapshot,
                        const struct plan *plan, size_t carried, uint64_t changed_ms,
                        unsigned step_ms)
{
    uint64_t settle_ms = (uint64_t)SETTLE_STEPS * step_ms;
    uint64_t digest = HASH_START;
    bool outdated = false;

    /* A plan that leaves our digests as they are is news to nobody, and must not delay us. */
    for (size_t index = 1; index < carried; index++)
        digest = hash_bytes(digest, &plan->substrates.items[index].digest, sizeof(digest));
    if (!transition->begun || snapshot->link_version != transition->link_version) {
        transition->active = false;
        transition->links_changed_ms = changed_ms;
    } else if (digest != transition->carried_digest ||
               snapshot->membership_version != transition->membership_version) {
        /* So soon after a link changed, others may have seen the two in the opposite order. */
        transition->active = outdated = changed_ms >= transition->links_changed_ms + settle_ms;
        transition->start_ms = changed_ms + settle_ms;
    }
    transition->active &= step_ms > 0;
    transition->begun = true;
    transition->step_ms = step_ms;
    transition->carried_digest = digest;
    transition->link_version = snapshot->link_version;
    transition->membership_version = snapshot->membership_version;
    return outdated;
}

static uint64_t horizon(const struct snapshot *snapshot)
{
    return MIN(snapshot->topology->router_count, MAX_DEPTH);
}

static uint64_t depth_of(struct paths *paths, uint32_t destination)
{
    uint32_t depth = paths_depth(paths, &paths->snapshot->destinations->items[destination]);

    return MIN(depth, horizon(paths->snapshot));
}

/*
 * A route keeps its first expiry through further changes. If its next hop has got a newer route
 * meanwhile, that became stale later by at least its own depth, and so still outlasts it.
 */
void transition_outdate(const struct transition *transition, struct paths *paths,
                        struct stale_routes *stale, uint64_t changed_ms)
{
    if (!transition->active)
        return;

    const struct destinations *destinations = paths->snapshot->destinations;
    uint64_t last_step = SETTLE_STEPS + 2 * horizon(paths->snapshot);
    ARRAY_EXTEND(stale->expiry_ms, destinations->count);
    for (uint32_t number = 0; number < destinations->count; number++) {
        uint64_t *expiry_ms = &stale->expiry_ms.items[number];
        uint64_t depth = destinations->items[number].serial ? depth_of(paths, number) : 0;

        if (depth && !*expiry_ms)
            *expiry_ms = changed_ms + (last_step - depth) * transition->step_ms;
    }
}

void transition_begin_round(struct transition *transition, const struct snapshot *snapshot,
                            uint64_t now_ms)
{
    transition->snapshot = snapshot;
    transition->now_ms = now_ms;
    transition->due_ms = TRANSITION_OVER;
    transition->has_base = false;
}

/* If it has not come, the next round is due then at the latest. */
static bool has_come(struct transition *transition, uint64_t time_ms)
{
    if (time_ms > transition->now_ms)
        transition->due_ms = MIN(transition->due_ms, time_ms);
    return time_ms <= transition->now_ms;
}

static bool step_has_come(struct transition *transition, uint64_t step)
{
    return has_come(transition, transition->start_ms + step * transition->step_ms);
}

static uint64_t first_release_step(struct transition *transition, uint32_t destination)
{
    if (!transition->has_base)
        paths_compute(&transition->base, transition->snapshot, false);
    transition->has_base = true;
    return horizon(transition->snapshot) + depth_of(&transition->base, destination);
}

static void clear_choice(struct choice *choice)
{
    choice->count = 0;
    choice->alternate = NO_ARC;
    choice->local = choice->standby = false;
}

bool transition_choose(struct transition *transition, struct paths *paths,
                       struct stale_routes *stale, uint32_t destination, bool ordered,
                       struct choice *choice)
{
    uint64_t never_stale = 0;
    uint64_t *expiry_ms =
        destination < stale->expiry_ms.count ? &stale->expiry_ms.items[destination] : &never_stale;

    if (paths)
        paths_choose(paths, &transition->snapshot->destinations->items[destination], choice);
    else
        clear_choice(choice);
    if (!transition->active || !ordered ||
        (choice->count && step_has_come(transition, depth_of(paths, destination)))) {
        *expiry_ms = 0;
        return true;
    }

    bool has_path = choice->count > 0;
    clear_choice(choice);
    if (transition->snapshot->topology->has_first_release)
        return !has_path && step_has_come(transition, first_release_step(transition, destination));
    return *expiry_ms && has_come(transition, *expiry_ms);
}

uint64_t transition_end_round(struct transition *transition)
{
    transition->active = transition->due_ms != TRANSITION_OVER;
    return transition->due_ms;
}
