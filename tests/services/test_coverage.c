/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A service's table against the longest match of every address, as prefixes come and go. */
#include "tests/unit.h"

#include "base/random.h"
#include "daemon/services/coverage.h"
#include "lsdb/prefixes.h"

enum {
    TARGET = 1,
    NODES = 3,
    CANDIDATES = 600, /* several pages */
    SERVICES = 40,
    BITS = 12, /* that vary, after 10.0.0.0/8 */
};

struct candidate {
    struct prefix prefix;
    bool announced[NODES];
    bool overridden[2]; /* here, and by another router */
};

static struct prefix address_number(unsigned number)
{
    return prefix_address(AF_INET, (uint8_t[]){10, number >> 4, number << 4, 0});
}

static struct prefix random_prefix(struct random *random)
{
    struct prefix address = address_number(random_below(random, 1 << BITS));

    return prefix_network(&address, random_below(random, 40) ? 11 + random_below(random, 10) : 0);
}

static void change(struct prefixes *prefixes, struct candidate *candidate, struct random *random)
{
    uint32_t node = random_below(random, 5) ? 1 + random_below(random, 2) : ROOT_NODE;
    struct lsp_prefix announced = {.prefix = candidate->prefix};

    if (random_below(random, 8) == 0) {
        unsigned elsewhere = random_below(random, 2);

        candidate->overridden[elsewhere] = !candidate->overridden[elsewhere];
        if (elsewhere)
            (candidate->overridden[1] ? prefixes_add_override
                                      : prefixes_remove_override)(prefixes, &candidate->prefix);
        return;
    }
    candidate->announced[node] = !candidate->announced[node];
    (candidate->announced[node] ? prefixes_announce : prefixes_withdraw)(prefixes, node,
                                                                         &announced);
}

static bool should_steer(const struct candidate *candidates, size_t count,
                         const struct prefix *destination, const struct prefix *address)
{
    const struct candidate *best = NULL;

    for (const struct candidate *at = candidates; at < candidates + count; at++)
        if ((at->overridden[0] || at->overridden[1] || at->announced[0] || at->announced[1] ||
             at->announced[2]) &&
            prefix_contains(&at->prefix, address) &&
            (!best || at->prefix.length > best->prefix.length))
            best = at;
    if (!best)
        return destination->length > 0;
    return best->announced[TARGET] && !best->announced[ROOT_NODE] && !best->overridden[0] &&
           !best->overridden[1];
}

static bool does_steer(const service_prefixes *routes, const struct prefix *address)
{
    const struct service_prefix *best = NULL;

    ARRAY_EACH(route, *routes)
        if (prefix_contains(&route->prefix, address) &&
            (!best || route->prefix.length > best->prefix.length))
            best = route;
    return best && best->steers;
}

static size_t make_candidates(struct candidate *candidates, struct random *random)
{
    struct prefix_set seen = {0};
    size_t count = 0;

    while (count < CANDIDATES) {
        struct prefix prefix = random_prefix(random);

        if (prefix_set_add(&seen, &prefix) == count)
            candidates[count++] = (struct candidate){.prefix = prefix};
    }
    prefix_set_free(&seen);
    return count;
}

static struct overrides *own_overrides(const struct candidate *candidates, size_t count)
{
    struct overrides *overrides = xcalloc(1, sizeof(*overrides));

    for (const struct candidate *at = candidates; at < candidates + count; at++)
        if (at->overridden[0])
            ARRAY_PUSH(overrides->local, at->prefix);
    ARRAY_SORT(overrides->local, prefix_compare);
    return overrides;
}

static void tables_follow_the_longest_match(void **state)
{
    struct random random = {3};
    struct candidate *candidates = xcalloc(CANDIDATES, sizeof(*candidates));
    size_t count = make_candidates(candidates, &random), outcomes[2] = {0};
    struct service_set *set = xcalloc(1, sizeof(*set));
    struct prefixes prefixes = {0};
    struct coverage coverage = {0};

    (void)state;
    for (int i = 0; i < SERVICES; i++)
        ARRAY_PUSH(set->routes, {.match.destination = random_prefix(&random), .understood = true});
    for (int round = 0; round < 40; round++) {
        struct snapshot *snapshot = xcalloc(1, sizeof(*snapshot));

        for (int i = 0; i < (round % 2 ? 1 : 3 * round); i++)
            change(&prefixes, &candidates[random_below(&random, count)], &random);
        prefixes_share(&prefixes, snapshot);

        struct overrides *overrides = own_overrides(candidates, count);
        coverage_update(&coverage, set, snapshot, overrides);
        overrides_drop(overrides);
        ARRAY_EACH(route, set->routes) {
            const struct prefix *destination = &route->match.destination;
            service_prefixes routes = {0};

            coverage_routes(&coverage, snapshot, &route->match, AF_INET, TARGET, &routes);
            for (int i = 0; i < 400; i++) {
                struct prefix address = address_number(random_below(&random, 1 << BITS));

                if (!prefix_contains(destination, &address))
                    continue;

                bool steers = does_steer(&routes, &address);
                assert_int_equal(steers, should_steer(candidates, count, destination, &address));
                outcomes[steers]++;
            }
            ARRAY_FREE(routes);
        }
        snapshot_drop(snapshot);
    }
    assert_true(outcomes[0] > 1000 && outcomes[1] > 1000);
    coverage_free(&coverage);
    service_set_drop(set);
    prefixes_free(&prefixes);
    free(candidates);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(tables_follow_the_longest_match)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
