/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The rules of random plans, in a model of the kernel's list, against what the plans say. */
#include "tests/unit.h"

#include "base/random.h"
#include "daemon/rib/policy.h"

enum {
    PLANS = 150,
    CHANGES = 40,
};

struct ports {
    uint16_t source, destination;
};

/* The substrates that a flow tries if none has a route, each where it comes first. */
struct order {
    size_t count;
    uint8_t substrates[PLAN_MAX_SUBSTRATES];
};

static void note(struct order *order, size_t substrate)
{
    if (!memchr(order->substrates, (int)substrate, order->count))
        order->substrates[order->count++] = substrate;
}

static bool holds(struct port_range range, uint16_t port)
{
    return range.first && range.first <= port && port <= range.last && port != UINT16_MAX;
}

static struct order order_of_plan(struct plan_tables tables, struct ports flow)
{
    struct order order = {0};

    for (int spread = 0; spread < 2; spread++) {
        for (size_t i = 1; i < tables.count; i++) {
            const struct substrate *substrate = &tables.plan->substrates.items[i];
            struct port_range ports = spread ? substrate->spread : substrate->band;

            if (holds(ports, flow.source) || holds(ports, flow.destination))
                note(&order, i);
        }
    }
    return order;
}

static bool takes(const struct rule *rule, struct ports flow)
{
    struct port_range source = rule->match.source_ports, target = rule->match.destination_ports;

    return rule->inverted != ((!source.first || holds(source, flow.source)) &&
                              (!target.first || holds(target, flow.destination)));
}

/* As fib_rules_lookup(), which ignores a jump to a priority that no rule has. */
static size_t next_after_jump(const struct rules *kernel, size_t at)
{
    for (size_t i = at; i < kernel->list.count; i++)
        if (kernel->list.items[i].priority == kernel->list.items[at].jump)
            return i;
    return at + 1;
}

static struct order order_in_kernel(const struct rules *kernel, unsigned bank, struct ports flow,
                                    size_t *tried)
{
    struct order order = {0};

    *tried = 0;
    for (size_t at = 0; at < kernel->list.count; ++*tried) {
        const struct rule *rule = &kernel->list.items[at];
        size_t substrate = rule->table - substrate_table(1, bank) + 1;
        bool taken = takes(rule, flow);

        if (taken && rule->table && substrate < PLAN_MAX_SUBSTRATES)
            note(&order, substrate);
        at = taken && rule->jump ? next_after_jump(kernel, at) : at + 1;
    }
    return order;
}

static bool follows_plan(const struct rules *kernel, struct plan_tables tables, struct ports flow)
{
    struct order got = order_in_kernel(kernel, tables.bank, flow, &(size_t){0});
    struct order due = order_of_plan(tables, flow);

    return got.count == due.count && memcmp(got.substrates, due.substrates, due.count) == 0;
}

/* IPv4 only. A new rule goes after those of its priority. */
static void apply(void *context, bool add, const struct rule *rule)
{
    struct rules *kernel = context;
    size_t at = 0;

    if (rule->family != AF_INET)
        return;
    if (!add) {
        while (at < kernel->list.count && rule_compare(&kernel->list.items[at], rule) != 0)
            at++;
        assert_true(at < kernel->list.count);
        ARRAY_REMOVE(kernel->list, at);
        return;
    }
    assert_true(!rule->jump || rule->jump > rule->priority);
    ARRAY_PUSH(kernel->list, *rule);
    for (at = kernel->list.count - 1;
         at > 0 && kernel->list.items[at - 1].priority > rule->priority; at--)
        kernel->list.items[at] = kernel->list.items[at - 1];
    kernel->list.items[at] = *rule;
}

static void reconcile(struct rules *kernel, const struct rules *wanted, rule_step_fn *step,
                      void *context)
{
    struct rules found = {0};

    ARRAY_EACH(rule, kernel->list)
        rules_add(&found, *rule);
    ARRAY_SORT(found.list, rule_compare);
    rules_reconcile(&found, wanted, step, context);
    assert_int_equal(2 * kernel->list.count, wanted->list.count);
    free(found.list.items);
}

static void install(struct rules *kernel, struct plan_tables tables)
{
    struct rules wanted = {0};

    rules_add_plan(&wanted, tables);
    reconcile(kernel, &wanted, apply, kernel);
    free(wanted.list.items);
}

/* Half have default bands; the others' lie low, with gaps and out of order. */
static struct plan *random_plan(struct random *random, size_t count, bool spread)
{
    struct plan *plan = plan_new(count);
    struct substrate *substrates = plan->substrates.items;
    bool custom = random_below(random, 2);
    uint16_t port = random_below(random, 2) * 5000;

    plan->spread = spread;
    for (size_t i = 1; i < count; i++) {
        size_t other = 1 + random_below(random, i);

        substrates[i].share = random_below(random, 4) / 3.0 / (double)count;
        if (!custom)
            continue;
        substrates[i].band = substrates[other].band;
        substrates[other].band.first = port += 1 + random_below(random, 2);
        substrates[other].band.last = port += random_below(random, 3);
    }
    assert_true(plan_finish(plan, &(struct error){0}));
    return plan;
}

/* Mostly on or beside the end of a selector. 0 stands for a packet without ports. */
static uint16_t random_port(struct random *random, const struct plan *plan)
{
    const struct substrate *substrate =
        &plan->substrates.items[random_below(random, plan->substrates.count)];
    struct port_range ports = random_below(random, 3) ? substrate->band : substrate->spread;

    if (random_below(random, 4) == 0)
        return random_below(random, UINT16_MAX + 1);
    return (random_below(random, 2) ? ports.first : ports.last) + random_below(random, 3) - 1;
}

static struct ports random_flow(struct random *random, const struct plan *plan)
{
    uint16_t source = random_port(random, plan);

    return (struct ports){source, random_port(random, plan)};
}

static void shortcuts_change_no_flows_tables_even_after_a_repair(void **state)
{
    struct random random = {1};

    (void)state;
    for (int i = 0; i < PLANS; i++) {
        size_t count = 1 + i % PLAN_MAX_SUBSTRATES;
        struct plan *plan = random_plan(&random, count, random_below(&random, 2));
        size_t declined = i % 5 ? 0 : random_below(&random, count);
        struct plan_tables tables = {plan, count - declined, i % 2};
        struct rules kernel = {0};

        install(&kernel, tables);
        for (int lost = i % 3 * 10; lost > 0 && kernel.list.count; lost--) {
            size_t at = random_below(&random, kernel.list.count);

            ARRAY_REMOVE(kernel.list, at);
        }
        install(&kernel, tables);
        for (int flow = 0; flow < 1000; flow++)
            assert_true(follows_plan(&kernel, tables, random_flow(&random, plan)));
        assert_int_equal(rules_bank(&kernel), tables.count > 1 ? tables.bank : TABLE_BANKS);
        free(kernel.list.items);
        plan_free(plan);
    }
}

static void a_flow_with_one_selected_port_tries_few_rules(void **state)
{
    static const struct {
        size_t substrates, most;
        bool spread;
    } cases[] = {{4, 8, false}, {8, 10, false}, {32, 12, false}, {64, 16, false}, {32, 20, true}};
    struct random random = {2};

    (void)state;
    for (size_t i = 0; i < 4 * LENGTH_OF(cases); i++) {
        __auto_type limit = cases[i % LENGTH_OF(cases)];
        struct plan *plan = random_plan(&random, limit.substrates, limit.spread);
        struct rules kernel = {0};
        size_t tried;

        install(&kernel, (struct plan_tables){plan, limit.substrates, 0});
        for (int flow = 0; flow < 1000; flow++) {
            uint16_t port = random_port(&random, plan), other = flow % 3 ? 20000 : 0;

            order_in_kernel(&kernel, 0,
                            flow % 2 ? (struct ports){port, other} : (struct ports){other, port},
                            &tried);
            assert_in_range(tried, 1, limit.most);
        }
        free(kernel.list.items);
        plan_free(plan);
    }
}

static void an_ordinary_flow_tries_two_rules_even_while_the_plan_changes(void **state)
{
    struct plan *plan = plan_new(PLAN_MAX_SUBSTRATES);
    struct rules kernel = {0}, wanted = {0};
    size_t tried;

    (void)state;
    assert_true(plan_finish(plan, &(struct error){0}));
    install(&kernel, (struct plan_tables){plan, PLAN_MAX_SUBSTRATES, 0});
    order_in_kernel(&kernel, 0, (struct ports){60999, 443}, &tried);
    assert_int_equal(tried, 2);
    rules_add_change(&wanted, (struct plan_tables){plan, 2, 1},
                     (struct plan_tables){plan, PLAN_MAX_SUBSTRATES, 0});
    reconcile(&kernel, &wanted, apply, &kernel);
    order_in_kernel(&kernel, 0, (struct ports){60999, 443}, &tried);
    assert_int_equal(tried, 2);
    free(wanted.list.items);
    free(kernel.list.items);
    plan_free(plan);
}

struct change {
    struct rules kernel;
    struct random random;
    struct plan_tables either[2]; /* at every step, each flow follows one of these */
    size_t steps;
};

static void check_step(void *context, bool add, const struct rule *rule)
{
    struct change *change = context;

    apply(&change->kernel, add, rule);
    change->steps++;
    for (int i = 0; rule->family == AF_INET && i < 16; i++) {
        struct ports flow = random_flow(&change->random, change->either[i % 2].plan);

        assert_true(follows_plan(&change->kernel, change->either[0], flow) ||
                    follows_plan(&change->kernel, change->either[1], flow));
    }
}

static void move_to(struct change *change, struct rules *wanted, struct plan_tables from,
                    struct plan_tables to)
{
    change->either[0] = from;
    change->either[1] = to;
    reconcile(&change->kernel, wanted, check_step, change);
    change->steps = 0;
    reconcile(&change->kernel, wanted, check_step, change);
    assert_int_equal(change->steps, 0);
    ARRAY_FREE(wanted->list);
}

/* By a transition, or at once, as after a restart with another plan. */
static void flows_keep_their_tables_while_rules_change(void **state)
{
    struct change change = {.random = {3}};
    struct plan *old_plan = plan_new(1);
    struct plan_tables old = {old_plan, 1, 1};

    (void)state;
    for (int i = 0; i < CHANGES; i++) {
        size_t count = 1 + random_below(&change.random, i % 8 ? 12 : PLAN_MAX_SUBSTRATES);
        struct plan *plan = random_plan(&change.random, count, random_below(&change.random, 2));
        struct plan_tables fresh = {plan, count, !old.bank};
        struct rules wanted = {0};

        if (i % 3) {
            rules_add_change(&wanted, fresh, old);
            move_to(&change, &wanted, old, old);
        }
        rules_add_plan(&wanted, fresh);
        move_to(&change, &wanted, i % 3 ? fresh : old, fresh);
        plan_free(old_plan);
        old_plan = plan;
        old = fresh;
    }
    plan_free(old_plan);
    free(change.kernel.list.items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shortcuts_change_no_flows_tables_even_after_a_repair),
        cmocka_unit_test(a_flow_with_one_selected_port_tries_few_rules),
        cmocka_unit_test(an_ordinary_flow_tries_two_rules_even_while_the_plan_changes),
        cmocka_unit_test(flows_keep_their_tables_while_rules_change),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
