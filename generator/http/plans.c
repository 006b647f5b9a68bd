/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The routes that change the plan. A dry run of each answers with the plan and what it would do. */
#include "generator/http/routes.h"

#include <inttypes.h>

#include "generator/http/task.h"
#include "generator/planning/diff.h"
#include "substrate/generate/weights.h"
#include "substrate/plan_file.h"

struct preview {
    struct task task;
    struct shared_network *network; /* NULL if there is none yet, and then there is no diff */
    ARRAY(struct demands) demands;
    struct plan *before;
    struct plan *after;              /* NULL until it is made, by */
    struct generate_options options; /* which own the method's name */
};

static void preview_free(struct task *task)
{
    struct preview *preview = (struct preview *)task;

    shared_network_drop(preview->network);
    ARRAY_EACH(demands, preview->demands)
        demands_free(demands);
    ARRAY_FREE(preview->demands);
    plan_free(preview->before);
    plan_free(preview->after);
    free((char *)preview->options.method);
    free(preview);
}

static json_t *preview_run(struct task *task, const atomic_bool *cancel)
{
    struct preview *preview = (struct preview *)task;
    const struct network *network = preview->network ? preview->network->network : NULL;

    preview->options.cancel = cancel;
    if (!preview->after &&
        !(preview->after = generate_plan(network, &preview->options, NULL, &task->error)))
        return NULL;
    return json_pack(
        "{so so? so}", "digest", json_sprintf("%016" PRIx64, plan_digest(preview->after)), "diff",
        network ? plan_diff(network, preview->demands.items, preview->before, preview->after)
                : NULL,
        "plan", plan_to_json(preview->after));
}

/* Takes over the network. Without a plan it makes one. The analyst must be idle. */
static void start_preview(struct exchange *exchange, struct shared_network *network,
                          const struct plan *plan)
{
    const struct generator *generator = exchange->api->generator;
    struct preview *preview = xmalloc(sizeof(*preview));

    *preview = (struct preview){
        .task = {.run = preview_run, .free = preview_free},
        .network = network,
        .before = generator->store.current ? generator_copy_plan(generator->store.current) : NULL,
        .after = plan ? generator_copy_plan(plan) : NULL,
        .options = options_for_planner(&generator->inputs.options),
    };
    for (size_t i = 0; network && i < generator->store.demands.count; i++) {
        struct demands demands =
            matrix_project(&generator->store.demands.items[i], network->network);

        if (demands.list.count)
            ARRAY_PUSH(preview->demands, demands);
        else
            demands_free(&demands);
    }
    preview->options.method = xstrdup(preview->options.method);
    preview->options.pes = network && network->pes;
    preview->options.demands = preview->demands.items;
    preview->options.demand_count = preview->demands.count;
    task_start(exchange, &exchange->api->analyst, "analyst", &preview->task);
}

static void preview_plan(struct exchange *exchange, const struct plan *plan)
{
    struct shared_network *network = exchange->api->generator->network;

    if (!exchange->api->analyst.job)
        start_preview(exchange, network ? shared_network_hold(network) : NULL, plan);
}

static void change_plan(struct exchange *exchange,
                        bool (*change)(struct generator *generator, struct error *error))
{
    struct error error;

    if (change(exchange->api->generator, &error))
        exchange_answer(exchange, MHD_HTTP_OK, generator_status(exchange->api->generator));
    else
        exchange_refuse(exchange, MHD_HTTP_CONFLICT, "%s", error.message);
}

static bool fits_network(const struct plan *plan, const struct shared_network *shared,
                         struct error *error)
{
    uint32_t *weights = shared ? weights_from_plan(plan, shared->network, error) : NULL;
    bool fits = !shared || weights;

    free(weights);
    return fits;
}

void handle_put_plan(struct exchange *exchange)
{
    struct generator *generator = exchange->api->generator;
    struct error error;

    if (exchange->task) {
        task_answer(exchange);
        return;
    }

    struct plan *plan = plan_from_json(exchange->body, &error);

    if (!plan || !server_check_plan(plan, &error) ||
        !fits_network(plan, generator_known_network(generator), &error)) {
        plan_free(plan);
        exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST, "%s", error.message);
    } else if (exchange->dry_run) {
        preview_plan(exchange, plan);
        plan_free(plan);
    } else if (generator_impose(generator, plan, &error)) {
        exchange_answer(exchange, MHD_HTTP_OK, generator_status(generator));
    } else {
        exchange_refuse(exchange, MHD_HTTP_INSUFFICIENT_STORAGE, "%s", error.message);
    }
}

void handle_replan(struct exchange *exchange)
{
    const struct generator *generator = exchange->api->generator;

    if (exchange->task) {
        task_answer(exchange);
    } else if (!exchange->dry_run) {
        change_plan(exchange, generator_replan);
    } else if (!exchange->api->analyst.job) {
        struct shared_network *network = generator_newest_network(generator);

        if (network || generator->inputs.plan)
            start_preview(exchange, network, generator->inputs.plan);
        else
            exchange_refuse(exchange, MHD_HTTP_CONFLICT, "no router has reported any link yet");
    }
}

void handle_rollback(struct exchange *exchange)
{
    const struct plan *previous = exchange->api->generator->store.previous;

    if (exchange->task)
        task_answer(exchange);
    else if (!exchange->dry_run)
        change_plan(exchange, generator_rollback);
    else if (previous)
        preview_plan(exchange, previous);
    else
        exchange_refuse(exchange, MHD_HTTP_CONFLICT, "there is no previous plan");
}

void handle_pending(struct exchange *exchange)
{
    struct error error;
    json_t *proposal = generator_describe_proposal(exchange->api->generator, &error);

    if (proposal)
        exchange_answer(exchange, MHD_HTTP_OK, proposal);
    else
        exchange_refuse(exchange, MHD_HTTP_NOT_FOUND, "%s", error.message);
}

/* With `?digest=`, only the plan that the operator has looked at is decided on. */
static void decide(struct exchange *exchange,
                   bool (*decision)(struct generator *generator, struct error *error))
{
    char *wanted = exchange_parameter(exchange, "digest");
    struct error error;
    json_t *proposal = generator_describe_proposal(exchange->api->generator, &error);
    const char *digest = json_string_value(json_object_get(proposal, "digest"));

    if (!digest)
        exchange_refuse(exchange, MHD_HTTP_CONFLICT, "%s", error.message);
    else if (wanted && strcmp(wanted, digest) != 0)
        exchange_refuse(exchange, MHD_HTTP_CONFLICT, "the plan that waits now has the digest %s",
                        digest);
    else if (exchange->dry_run)
        exchange_answer(exchange, MHD_HTTP_OK, json_incref(proposal));
    else
        change_plan(exchange, decision);
    json_decref(proposal);
    free(wanted);
}

void handle_approve(struct exchange *exchange)
{
    decide(exchange, generator_approve);
}

void handle_reject(struct exchange *exchange)
{
    decide(exchange, generator_reject);
}
