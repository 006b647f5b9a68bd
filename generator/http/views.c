/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/http/views.h"

#include <inttypes.h>
#include <math.h>

#include "base/json.h"
#include "channel/printable.h"
#include "generator/http/routes.h"
#include "spf/dijkstra.h"
#include "substrate/evaluate/evaluate.h"
#include "substrate/evaluate/layout.h"
#include "substrate/generate/weights.h"
#include "substrate/network/write.h"

#define GAIN_SECONDS 2

/* A worker's own copies of what it reads. */
struct job {
    struct api *api;
    struct memo *memo;
    struct shared_network *network;
    struct shared_network *sites; /* or NULL */
    struct plan *plan;
    struct demands demands;
    json_t *answer;
};

static uint64_t edition_of(const struct generator *generator)
{
    const uint64_t parts[] = {generator->network ? generator->network->digest : 0,
                              generator->inputs.sites ? generator->inputs.sites->digest : 0,
                              generator->known ? generator->known->digest : 0,
                              generator->store.serial, generator->store.basis};

    return hash_bytes(HASH_START, parts, sizeof(parts));
}

static json_t *edition_json(const struct generator *generator)
{
    return json_sprintf("%016" PRIx64, edition_of(generator));
}

static void forget_routing(struct views *views)
{
    if (views->network)
        fabric_free(&views->fabric);
    shared_network_drop(views->network);
    free(views->weights);
}

struct views *views_of(struct api *api)
{
    const struct generator *generator = api->generator;
    const struct network *network = generator_known_network(generator)->network;
    const struct plan *plan = generator->store.current;
    struct views *views = api->views = api->views ?: xcalloc(1, sizeof(*views));

    if (views->network && views->edition == edition_of(generator))
        return views;
    forget_routing(views);
    views->edition = edition_of(generator);
    views->network = shared_network_hold(generator_known_network(generator));
    views->misfit.message[0] = '\0';

    uint32_t *weights = plan ? weights_from_plan(plan, network, &views->misfit) : NULL;

    views->substrate_count = weights ? plan->substrates.count : 1;
    weights = weights ?: network_metrics(network);
    fabric_init(&views->fabric, network, weights);
    views->weights = fabric_weights(&views->fabric, weights, views->substrate_count);
    free(weights);
    return views;
}

void views_free(struct views *views)
{
    if (!views)
        return;
    worker_stop(&views->map.worker);
    worker_stop(&views->gain.worker);
    json_decref(views->map.answer);
    json_decref(views->gain.answer);
    forget_routing(views);
    free(views);
}

static void job_done(void *argument, bool cancelled)
{
    struct job *job = argument;

    (void)cancelled;
    job->memo->answer = job->answer;
    job->api->wake(job->api);
    shared_network_drop(job->network);
    shared_network_drop(job->sites);
    plan_free(job->plan);
    demands_free(&job->demands);
    free(job);
}

/* Answers from the memo, or leaves the exchange waiting. Returns a job if one is to be started. */
static struct job *recall(struct exchange *exchange, struct memo *memo,
                          struct shared_network *network)
{
    const struct views *views = exchange->api->views;

    if (memo->answer && memo->edition == views->edition)
        exchange_answer(exchange,
                        json_object_get(memo->answer, "error") ? MHD_HTTP_CONFLICT : MHD_HTTP_OK,
                        json_incref(memo->answer));
    if (exchange->response || memo->worker.job)
        return NULL;

    struct job *job = xcalloc(1, sizeof(*job));

    json_decref(memo->answer);
    *memo = (struct memo){.edition = views->edition};
    job->api = exchange->api;
    job->memo = memo;
    job->network = shared_network_hold(network);
    return job;
}

json_t *views_number(double value)
{
    return isfinite(value) ? json_plain_number(round(value * 1e4) / 1e4) : json_null();
}

static json_t *describe_substrates(const struct plan *plan, size_t count)
{
    json_t *substrates = json_pack("[{sn sf}]", "ports", "share",
                                   count > 1 && plan->spread ? plan->substrates.items[0].share : 1);

    for (size_t i = 1; i < count; i++) {
        const struct substrate *substrate = &plan->substrates.items[i];

        json_array_append_new(substrates, json_pack("{s[ii] sf}", "ports", substrate->band.first,
                                                    substrate->band.last, "share",
                                                    plan->spread ? substrate->share : 0));
    }
    return substrates;
}

static json_t *describe_map(const struct generator *generator, const struct views *views)
{
    const struct fabric *fabric = &views->fabric;
    json_t *map = network_to_json(fabric->network), *link;
    size_t i;

    json_array_foreach(json_object_get(map, "links"), i, link) {
        json_t *weights = json_array();

        for (size_t substrate = 0; substrate < views->substrate_count; substrate++) {
            uint32_t weight = views->weights[substrate * fabric->arc_count + fabric->arc[i]];

            json_array_append_new(weights,
                                  weight == SPF_INFINITY ? json_null() : json_integer(weight));
        }
        json_object_set_new(link, "weights", weights);
    }
    json_object_update_new(
        map, json_pack("{so so so}", "edition", edition_json(generator), "substrates",
                       describe_substrates(generator->store.current, views->substrate_count),
                       "misfit", printable_json(views->misfit.message)));
    return map;
}

static struct position *place_routers(const struct network *network,
                                      const struct shared_network *sites)
{
    static const char *const axes[] = {"latitude", "longitude"};

    if (!sites)
        return layout_network(network);

    struct network *placed = network_copy(network, NULL);

    for (size_t axis = 0; axis < LENGTH_OF(axes); axis++) {
        const double *values = network_node_values(sites->network, axes[axis]);

        for (uint32_t site = 0; values && site < names_count(&sites->network->nodes); site++) {
            uint32_t node = names_find(&network->nodes, names_at(&sites->network->nodes, site));

            if (node != NAME_ABSENT)
                network_set_node_value(placed, node, axes[axis], values[site]);
        }
    }

    struct position *positions = layout_network(placed);

    network_free(placed);
    return positions;
}

static void add_positions(void *argument, const atomic_bool *cancel)
{
    struct job *job = argument;
    struct position *positions = place_routers(job->network->network, job->sites);
    json_t *node;
    size_t i;

    (void)cancel;
    json_array_foreach(json_object_get(job->answer, "nodes"), i, node)
        json_object_set_new(
            node, "position",
            json_pack("[oo]", views_number(positions[i].x), views_number(positions[i].y)));
    free(positions);
}

void handle_map(struct exchange *exchange)
{
    if (!exchange_need_known_network(exchange))
        return;

    struct generator *generator = exchange->api->generator;
    struct views *views = views_of(exchange->api);
    struct job *job = recall(exchange, &views->map, views->network);

    if (job) {
        job->answer = describe_map(generator, views);
        job->sites = generator->inputs.sites ? shared_network_hold(generator->inputs.sites) : NULL;
        worker_start(&views->map.worker, generator->loop, "layout", add_positions, job_done, job);
    }
}

static void predict(void *argument, const atomic_bool *cancel)
{
    struct job *job = argument;
    const struct demands *demands = job->demands.list.count ? &job->demands : NULL;
    struct error error;
    struct evaluation *evaluation =
        evaluate_plan(job->network->network, job->plan, demands,
                      &(struct evaluate_options){.seconds = GAIN_SECONDS}, &error);

    (void)cancel;
    if (!evaluation) {
        job->answer = json_pack("{so}", "error", printable_json(error.message));
        return;
    }
    job->answer = json_pack("{ss sb}", "demands", demands ? "planned" : "assumed", "spread",
                            job->plan->spread);
    for (int usage = 0; usage < USAGE_COUNT; usage++)
        json_object_set_new(job->answer, usage_name(usage),
                            json_real(evaluation->usages[usage].maximum));
    evaluation_free(evaluation);
}

void handle_gain(struct exchange *exchange)
{
    if (!exchange_need_network(exchange) || !exchange_need_plan(exchange))
        return;

    struct generator *generator = exchange->api->generator;
    struct views *views = views_of(exchange->api);
    struct job *job = recall(exchange, &views->gain, generator->network);

    if (!job)
        return;
    job->plan = generator_copy_plan(generator->store.current);
    if (generator->store.demands.count)
        job->demands = matrix_project(generator->store.demands.items, job->network->network);
    worker_start(&views->gain.worker, generator->loop, "gain", predict, job_done, job);
}

json_t *views_links(struct generator *generator)
{
    json_t *answer = services_links(generator->services).body, *link;
    const struct shared_network *known = generator_known_network(generator);
    double *loads = known ? watch_loads(generator, known->network) : NULL;
    size_t i;

    json_array_foreach(json_object_get(answer, "links"), i, link)
        json_object_set_new(link, "load", views_number(loads ? loads[i] : NAN));
    free(loads);
    json_object_set_new(answer, "edition", edition_json(generator));
    return answer;
}

void handle_links(struct exchange *exchange)
{
    exchange_answer(exchange, MHD_HTTP_OK, views_links(exchange->api->generator));
}
