/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The generator's calls for services, against every simple path of small random networks. */
#include "tests/unit.h"

#include <sys/stat.h>
#include <unistd.h>

#include "base/log.h"
#include "base/random.h"
#include "generator/generator.h"

enum {
    NODES = 6,
    NO_PATH = 1000,
};

struct world {
    struct generator generator;
    char folder[32];
    /* [source][target] the test's own books; a bandwidth of 0 is no link */
    int bandwidth[NODES][NODES], delay[NODES][NODES], reserved[NODES][NODES];
    bool down[NODES][NODES];
};

static const char *const names[NODES] = {"a", "b", "c", "d", "e", "f"};

static void report(struct world *world)
{
    struct topology_report *live = &world->generator.live;

    topology_report_free(live);
    for (int from = 0; from < NODES; from++) {
        topology_report_add_router(live, &(struct reported_router){.system_id = from,
                                                                   .hostname = names[from],
                                                                   .runs_mcpr = true});
        for (int to = 0; to < NODES; to++)
            if (world->bandwidth[from][to] && !world->down[from][to])
                ARRAY_PUSH(live->links, {.source = from, .target = to});
    }
    for (int tick = 0; tick < 4; tick++)
        services_tick(world->generator.services, true);
}

static void set_network(struct world *world)
{
    struct network *network = network_new();

    for (int node = 0; node < NODES; node++)
        network_add_node(network, names[node]);
    for (int from = 0; from < NODES; from++) {
        for (int to = 0; to < NODES; to++) {
            if (world->bandwidth[from][to]) {
                uint32_t link = network_add_link(network, from, to, NULL);

                network_set_link_value(network, link, "bandwidth", world->bandwidth[from][to]);
                network_set_link_value(network, link, "delay", world->delay[from][to]);
            }
        }
    }
    assert_true(network_finish(network, &(struct error){0}));
    shared_network_drop(world->generator.network);
    world->generator.network = shared_network_new(network, false);
}

static void reopen(struct world *world)
{
    services_close(world->generator.services);
    world->generator.services = services_open(&world->generator, &(struct error){0});
    assert_non_null(world->generator.services);
}

static void close_world(struct world *world)
{
    services_close(world->generator.services);
    shared_network_drop(world->generator.network);
    topology_report_free(&world->generator.live);
    events_free(&world->generator.events);
}

static int number_at(const json_t *object, const char *key)
{
    return (int)json_number_value(json_object_get(object, key));
}

static int node_of(const json_t *name)
{
    return json_string_value(name)[0] - 'a';
}

/* The fewest hops, by trying every simple path. */
static int fewest_hops(const struct world *world, int at, unsigned targets, unsigned visited,
                       int mbps, int delay)
{
    int best = NO_PATH;

    if (delay < 0 || targets >> at & 1)
        return delay < 0 ? NO_PATH : 0;
    for (int to = 0; to < NODES; to++) {
        if (world->bandwidth[at][to] && !world->down[at][to] && !(visited >> to & 1) &&
            world->bandwidth[at][to] - world->reserved[at][to] >= mbps) {
            int rest = fewest_hops(world, to, targets, visited | 1 << at, mbps,
                                   delay - world->delay[at][to]);
            best = MIN(best, rest + 1);
        }
    }
    return best;
}

static int best_for(const struct world *world, const json_t *request, int mbps, int delay)
{
    const json_t *to = json_object_get(request, "to");

    return fewest_hops(world, node_of(json_object_get(request, "from")),
                       1 << node_of(json_array_get(to, 0)) | 1 << node_of(json_array_get(to, 1)), 0,
                       mbps, delay);
}

/* Returns the path's delay. */
static int book(struct world *world, const json_t *service, int sign)
{
    const json_t *nodes = json_object_get(service, "nodes");
    int delay = 0;

    for (size_t hop = 1; hop < json_array_size(nodes); hop++) {
        int from = node_of(json_array_get(nodes, hop - 1)),
            to = node_of(json_array_get(nodes, hop));

        world->reserved[from][to] += sign * number_at(service, "bandwidth");
        assert_true(world->reserved[from][to] <= world->bandwidth[from][to]);
        assert_false(world->down[from][to]);
        delay += world->delay[from][to];
    }
    return delay;
}

/* No link is overbooked, and a service is out of its limits only if it has to be. */
static void audit(struct world *world, size_t *out_of_limits)
{
    json_t *list = services_list(world->generator.services).body, *item;
    json_t *links = services_links(world->generator.services).body;
    size_t i;

    memset(world->reserved, 0, sizeof(world->reserved));
    json_array_foreach(json_object_get(list, "services"), i, item)
        book(world, item, 1);
    json_array_foreach(json_object_get(links, "links"), i, item)
        assert_int_equal(number_at(item, "reserved"),
                         world->reserved[node_of(json_object_get(item, "source"))]
                                        [node_of(json_object_get(item, "target"))]);
    json_array_foreach(json_object_get(list, "services"), i, item) {
        int limit = number_at(json_object_get(item, "max"), "delay");
        bool within =
            book(world, item, -1) <= limit && json_array_size(json_object_get(item, "nodes"));

        assert_int_equal(json_is_true(json_object_get(item, "within_limits")), within);
        if (!within)
            assert_int_equal(best_for(world, item, number_at(item, "bandwidth"), limit), NO_PATH);
        *out_of_limits += !within;
        book(world, item, 1);
    }
    json_decref(list);
    json_decref(links);
}

static void ask(struct world *world, struct random *random, const char *name, size_t *admitted)
{
    int from = (int)random_below(random, NODES), skip = 1 + (int)random_below(random, NODES - 2);
    int mbps = 1 + (int)random_below(random, 8), delay = 2 + (int)random_below(random, 14);
    json_t *request = json_pack("{ss ss s[ss] si s{si}}", "name", name, "from", names[from], "to",
                                names[(from + skip) % NODES], names[(from + skip + 1) % NODES],
                                "bandwidth", mbps, "max", "delay", delay);
    int hops = best_for(world, request, mbps, delay);
    struct service_answer answer = services_add(world->generator.services, request, false);

    if (answer.outcome != SERVICE_NAME_TAKEN && hops < NO_PATH) {
        assert_int_equal(answer.outcome, SERVICE_CREATED);
        assert_int_equal(json_array_size(json_object_get(answer.body, "nodes")), hops + 1);
        ++*admitted;
    } else if (answer.outcome != SERVICE_NAME_TAKEN) {
        assert_int_equal(answer.outcome, SERVICE_NOT_ADMITTED);
        assert_string_equal(json_string_value(json_object_get(answer.body, "limit")),
                            best_for(world, request, 0, NO_PATH) == NO_PATH ? "path"
                            : best_for(world, request, 0, delay) == NO_PATH ? "delay"
                                                                            : "bandwidth");
    }
    json_decref(answer.body);
    json_decref(request);
}

static void random_histories_agree_with_brute_force(void **state)
{
    size_t admitted = 0, out_of_limits = 0;

    (void)state;
    for (uint64_t seed = 0; seed < 30; seed++) {
        struct random random = {seed};
        struct world world = {0};

        for (int i = 0; i < 18; i++) {
            int from = i % NODES, to = (from + 1 + (int)random_below(&random, NODES - 1)) % NODES;

            world.bandwidth[from][to] = 4 + (int)random_below(&random, 12);
            world.delay[from][to] = 1 + (int)random_below(&random, 8);
        }
        set_network(&world);
        reopen(&world);
        for (int step = 0; step < 150; step++) {
            uint32_t kind = random_below(&random, 10);
            uint32_t from = random_below(&random, NODES), to = random_below(&random, NODES);
            char name[] = {(char)('a' + random_below(&random, 26)), 0};

            if (kind < 5) {
                ask(&world, &random, name, &admitted);
            } else if (kind < 7) {
                json_decref(services_delete(world.generator.services, name, false).body);
            } else if (kind < 9) {
                world.down[from][to] = !world.down[from][to];
            } else if (world.bandwidth[from][to]) {
                world.bandwidth[from][to] = 1 + (int)random_below(&random, 15);
                world.delay[from][to] = 1 + (int)random_below(&random, 8);
                set_network(&world);
            }
            report(&world);
            audit(&world, &out_of_limits);
        }
        close_world(&world);
    }
    assert_true(admitted > 300 && out_of_limits > 300);
}

/* From a to d: slow and direct, or quick through b, or quicker and narrow through c and e. */
static int open_diamond(void **state)
{
    static const int links[][4] = {{0, 3, 100, 20}, {0, 1, 50, 3}, {1, 3, 50, 3},
                                   {0, 2, 10, 1},   {2, 4, 10, 1}, {4, 3, 10, 1}};
    struct world *world = *state = xcalloc(1, sizeof(*world));

    for (size_t i = 0; i < LENGTH_OF(links); i++) {
        world->bandwidth[links[i][0]][links[i][1]] = links[i][2];
        world->delay[links[i][0]][links[i][1]] = links[i][3];
    }
    snprintf(world->folder, sizeof(world->folder), "/tmp/mcpr-test-XXXXXX");
    world->generator.inputs.options.state_dir = mkdtemp(world->folder);
    set_network(world);
    reopen(world);
    return 0;
}

static int close_diamond(void **state)
{
    struct world *world = *state;
    char *path = xasprintf("%s/services.json", world->folder);

    close_world(world);
    unlink(path);
    rmdir(world->folder);
    free(path);
    free(world);
    return 0;
}

/* Both texts are JSON with ' for ". */
static void expect(struct world *world, struct service_answer (*call)(struct services *, json_t *),
                   const char *request, enum service_outcome outcome, const char *part)
{
    char *text = xstrdup(request);

    for (char *quote; (quote = strchr(text, '\''));)
        *quote = '"';

    json_t *parsed = json_loads(text, JSON_DECODE_ANY, NULL);
    struct service_answer answer = call(world->generator.services, parsed);
    char *body = json_dumps(answer.body, JSON_COMPACT);

    assert_non_null(parsed);
    for (char *quote; (quote = strchr(body, '"'));)
        *quote = '\'';
    assert_contains(body, part);
    assert_int_equal(answer.outcome, outcome);
    free(body);
    free(text);
    json_decref(parsed);
    json_decref(answer.body);
}

static struct service_answer list(struct services *services, json_t *unused)
{
    (void)unused;
    return services_list(services);
}

static struct service_answer delete_group(struct services *services, json_t *group)
{
    return services_delete_group(services, json_string_value(group), false);
}

static struct service_answer add_one(struct services *services, json_t *request)
{
    return services_add(services, request, false);
}

static struct service_answer add_all(struct services *services, json_t *requests)
{
    return services_add_all(services, requests, false);
}

#define A_TO_D "'from':'a','to':['d'],"
#define SMALL "{'name':'x'," A_TO_D "'bandwidth':1,"

static void malformed_requests_are_told_why(void **state)
{
    static const char *const cases[][2] = {
        {"[]", "a service is an object"},
        {"{" A_TO_D "'bandwidth':1}", "name\\' is missing"},
        {"{'name':'../x'," A_TO_D "'bandwidth':1}", "name: text of"},
        {"{'name':'x'," A_TO_D "'bandwidth':-1}", "bandwidth: a number"},
        {"{'name':'x'," A_TO_D "'bandwidth':'1'}", "bandwidth: a number"},
        {"{'name':'x','from':'a','to':[],'bandwidth':1}", "to: a list"},
        {"{'name':'x','from':'a','to':['d','z'],'bandwidth':1}", "no router \\'z"},
        {"{'name':'x','from':'a','to':'a','bandwidth':1}", "where the service begins"},
        {SMALL "'maximum':{}}", "no key \\'maximum"},
        {SMALL "'max':{'dealy':1}}", "the metrics are hops, bandwidth, delay"},
        {SMALL "'max':{'loss':2}}", "from 0 to 1"},
        {SMALL "'minimize':'bandwidth'}", "more bandwidth is better"},
        {SMALL "'match':{}}", "match: it is empty"},
        {SMALL "'match':{'destination':'192.0.2.1/24'}}", "match: destination: "},
        {SMALL "'match':{'destination':'224.0.0.0/8'}}", "no router forwards"},
        {SMALL "'match':{'source':'::/0','destination':'10.0.0.0/8'}}", "both be IPv4"},
        {SMALL "'match':{'destination_port':80}}", "ports need the protocol"},
        {SMALL "'match':{'protocol':'udp','source_port':[9,8]}}", "run upwards"},
        {SMALL "'match':{'dscp':64}}", "from 0 to 63"},
        {SMALL "'path':['a','e','d']}", "no link from a to e"},
        {SMALL "'path':['a','b']}", "end at one of"},
        {SMALL "'path':['a','b','a','d']}", "named twice"},
        {SMALL "'path':['a','d'],'keys':[null,null]}", "one is needed for each link"},
    };

    for (size_t i = 0; i < LENGTH_OF(cases); i++)
        expect(*state, add_one, cases[i][0], SERVICE_MALFORMED, cases[i][1]);
    expect(*state, list, "0", SERVICE_DONE, "{'services':[]}");
}

static void refusals_name_their_limit(void **state)
{
    expect(*state, add_one, SMALL "'max':{'delay':2}}", SERVICE_NOT_ADMITTED,
           "delay: the limit is 2, and the best path has 3','limit':'delay'");
    expect(*state, add_one, SMALL "'max':{'delay':7,'hops':1}}", SERVICE_NOT_ADMITTED,
           "within the other limits has 2','limit':'hops'");
    expect(*state, add_one, "{'name':'x'," A_TO_D "'bandwidth':60,'max':{'delay':7}}",
           SERVICE_NOT_ADMITTED, "has 50 left','limit':'bandwidth'");
    expect(*state, add_one, SMALL "'path':['a','d'],'max':{'delay':7}}", SERVICE_NOT_ADMITTED,
           "the path has 20");
    expect(*state, add_one, SMALL "'match':{'destination':'10.0.0.0/8'}}", SERVICE_CREATED,
           "'nodes':['a','d']");
    expect(*state, add_one, SMALL "'priority':1}", SERVICE_NAME_TAKEN, "already");
    expect(*state, add_one, "{'name':'y'," A_TO_D "'bandwidth':1,'match':{'dscp':46}}",
           SERVICE_NOT_ADMITTED, "'limit':'match'");
    expect(*state, add_one, "{'name':'y'," A_TO_D "'bandwidth':1,'match':{'dscp':46},'priority':1}",
           SERVICE_CREATED, "'state':'planned'");
}

static void choices_are_listed_and_picked(void **state)
{
    expect(*state, services_choices, "{" A_TO_D "'bandwidth':20,'pareto':['hops','delay']}",
           SERVICE_DONE,
           "{'choices':[{'nodes':['a','d'],'metrics':{'hops':1,'delay':20,'bandwidth':100}},"
           "{'nodes':['a','b','d'],'metrics':{'hops':2,'delay':6,'bandwidth':50}}],"
           "'complete':true}");
    expect(*state, add_one, "{'name':'x'," A_TO_D "'bandwidth':20,'path':['a','b','d']}",
           SERVICE_CREATED, "'nodes':['a','b','d']");
    expect(*state, services_choices, "{" A_TO_D "'bandwidth':1,'pareto':['delay','bandwidth']}",
           SERVICE_DONE, "'delay':6,'bandwidth':30");

    struct world *world = *state;
    world->down[1][3] = true;
    report(world);
    expect(world, list, "0", SERVICE_DONE, "'nodes':['a','d']");
    world->down[1][3] = false;
    report(world);
    expect(world, list, "0", SERVICE_DONE, "'nodes':['a','b','d']");
}

static void several_are_all_or_none(void **state)
{
    const char *pair = "[{'name':'p','group':'g'," A_TO_D "'bandwidth':60},"
                       "{'name':'q','group':'g'," A_TO_D "'bandwidth':50}]";
    struct world *world = *state;

    expect(world, add_all,
           "[{'name':'p'," A_TO_D "'bandwidth':60},{'name':'q'," A_TO_D "'bandwidth':60}]",
           SERVICE_NOT_ADMITTED, "'index':1");
    expect(world, list, "0", SERVICE_DONE, "{'services':[]}");

    assert_int_equal(rmdir(world->folder), 0);
    expect(world, add_all, pair, SERVICE_NOT_STORED, "cannot be stored");
    expect(world, list, "0", SERVICE_DONE, "{'services':[]}");
    assert_int_equal(mkdir(world->folder, 0700), 0);

    expect(world, add_all, pair, SERVICE_CREATED, "'nodes':['a','b','d']");
    reopen(world);
    expect(world, add_one, "{'name':'r'," A_TO_D "'bandwidth':41}", SERVICE_NOT_ADMITTED,
           "has 40 left");
    expect(world, delete_group, "'g'", SERVICE_DONE, "{'deleted':['p','q']}");
    reopen(world);
    expect(world, delete_group, "'g'", SERVICE_NOT_FOUND, "no group");
}

#define ON_DIAMOND(test) cmocka_unit_test_setup_teardown(test, open_diamond, close_diamond)

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_histories_agree_with_brute_force),
        ON_DIAMOND(malformed_requests_are_told_why),
        ON_DIAMOND(refusals_name_their_limit),
        ON_DIAMOND(choices_are_listed_and_picked),
        ON_DIAMOND(several_are_all_or_none),
    };

    log_set_level(LOG_LEVEL_ERROR);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
