/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the links' loads would be if some links or routers failed, or some demands grew. */
#include "generator/http/routes.h"

#include <math.h>

#include "generator/http/model.h"
#include "generator/http/task.h"
#include "generator/http/views.h"
#include "substrate/evaluate/evaluate.h"

#define SOLVER_SECONDS 4
#define MOST_GROWTH 1e6

enum {
    HOTTEST_LISTED = 5,
    MOST_CHANGES = 1000, /* of each kind */
};

struct question {
    struct task task;
    struct model model;
    struct what_if what_if;
};

static const char *text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static bool find_router(const struct question *question, const char *name, uint32_t *node,
                        struct error *error)
{
    *node = names_find(&question->model.network->nodes, name ?: "");
    return *node != NAME_ABSENT || (name ? error_set(error, "there is no router \"%.80s\"", name)
                                         : error_set(error, "a router's name is needed"));
}

static bool fail_link(struct question *question, json_t *item, struct error *error)
{
    const struct network *network = question->model.network;
    size_t before = question->what_if.links.count;
    const char *key = text_at(item, "key");
    uint32_t source, target;

    if (!find_router(question, text_at(item, "source"), &source, error) ||
        !find_router(question, text_at(item, "target"), &target, error))
        return false;
    ARRAY_EACH(link, network->links)
        if (link->source == source && link->target == target &&
            (!key || strcmp(key, link->key ?: "") == 0))
            ARRAY_PUSH(question->what_if.links, (uint32_t)(link - network->links.items));
    return question->what_if.links.count > before || error_set(error, "no such link is up");
}

static bool fail_router(struct question *question, json_t *item, struct error *error)
{
    uint32_t node;

    if (!find_router(question, json_string_value(item), &node, error))
        return false;
    ARRAY_PUSH(question->what_if.routers, node);
    return true;
}

static bool grow(struct question *question, json_t *item, struct error *error)
{
    struct growth growth = {WHAT_IF_ANY_ROUTER, WHAT_IF_ANY_ROUTER, NAN};
    const char *source = NULL, *target = NULL;

    if (json_unpack(item, "{s?s s?s sF !}", "source", &source, "target", &target, "factor",
                    &growth.factor) < 0 ||
        growth.factor < 0 || growth.factor > MOST_GROWTH)
        return error_set(
            error, "it needs a \"factor\" from 0 to %g, and may have a \"source\" and a \"target\"",
            MOST_GROWTH);
    if ((source && !find_router(question, source, &growth.source, error)) ||
        (target && !find_router(question, target, &growth.target, error)))
        return false;
    ARRAY_PUSH(question->what_if.growths, growth);
    return true;
}

static bool read_question(struct question *question, json_t *body, struct error *error)
{
    static const struct {
        const char *key;
        bool (*read)(struct question *question, json_t *item, struct error *error);
    } kinds[] = {{"fail_links", fail_link}, {"fail_routers", fail_router}, {"grow", grow}};
    size_t known = 0;

    for (size_t kind = 0; kind < LENGTH_OF(kinds); kind++) {
        const json_t *list = json_object_get(body, kinds[kind].key);

        known += json_is_array(list) && json_array_size(list) <= MOST_CHANGES;
        for (size_t i = 0; i < MIN(json_array_size(list), MOST_CHANGES); i++)
            if (!kinds[kind].read(question, json_array_get(list, i), error))
                return error_wrap(error, "%s[%zu]", kinds[kind].key, i);
    }
    return known == json_object_size(body) ||
           error_set(error,
                     "the keys are fail_links, fail_routers and grow, each a list of up to %d",
                     MOST_CHANGES);
}

/* {usage: [link of the known network]}, with null for the links that are down. */
static json_t *utilisations(const struct model *model, const struct evaluation *evaluation)
{
    json_t *usages = json_object();

    for (int usage = 0; usage < USAGE_COUNT; usage++) {
        json_t *list = json_array();

        ARRAY_EACH(link, model->links) {
            bool down =
                *link == NETWORK_NO_LINK || (evaluation->failed && evaluation->failed[*link]);

            json_array_append_new(
                list, views_number(down ? NAN : evaluation->usages[usage].utilisation[*link]));
        }
        json_object_set_new(usages, usage_name(usage), list);
    }
    return usages;
}

static json_t *question_run(struct task *task, const atomic_bool *cancel)
{
    struct question *question = (struct question *)task;
    const struct what_if *what_if = &question->what_if;
    struct model *model = &question->model;
    struct evaluate_options options = {.seconds = SOLVER_SECONDS};

    (void)cancel;
    model_complete(model);
    if (what_if->links.count || what_if->routers.count || what_if->growths.count)
        options.what_if = what_if;

    struct evaluation *evaluation =
        evaluate_plan(model->network, model->plan, &model->demands, &options, &task->error);

    if (!evaluation)
        return NULL;

    json_t *answer = evaluation_to_json(evaluation, HOTTEST_LISTED);

    json_object_update_new(
        answer, json_pack("{ss ss so}", "demands", model->origin, "usage",
                          usage_name(model->plan->spread ? USAGE_SHARES : USAGE_BEST_SPLIT),
                          "utilisation", utilisations(model, evaluation)));
    evaluation_free(evaluation);
    return answer;
}

static void question_free(struct task *task)
{
    struct question *question = (struct question *)task;

    model_free(&question->model);
    what_if_free(&question->what_if);
    free(question);
}

void handle_what_if(struct exchange *exchange)
{
    struct error error;

    if (exchange->task) {
        task_answer(exchange);
        return;
    }
    if (!exchange_need_known_network(exchange) || exchange->api->analyst.job)
        return;

    struct question *question = xmalloc(sizeof(*question));

    *question = (struct question){.task = {.run = question_run, .free = question_free}};
    model_init(&question->model, exchange->api->generator);
    if (read_question(question, exchange->body, &error)) {
        task_start(exchange, &exchange->api->analyst, "analyst", &question->task);
    } else {
        question_free(&question->task);
        exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST, "%s", error.message);
    }
}
