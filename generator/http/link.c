/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One directed link: its recent load, and what causes it. */
#include "generator/http/routes.h"

#include "generator/demands/contributions.h"
#include "generator/http/model.h"
#include "generator/http/task.h"
#include "generator/http/views.h"

/* The link of the known network that `from`, `to` and `key` name; or it refuses. */
static uint32_t find_link(struct exchange *exchange)
{
    uint32_t source =
        exchange_need_known_network(exchange) ? exchange_router(exchange, "from") : NAME_ABSENT;
    uint32_t target = source != NAME_ABSENT ? exchange_router(exchange, "to") : NAME_ABSENT;

    if (target == NAME_ABSENT)
        return NETWORK_NO_LINK;

    const struct network *network = generator_known_network(exchange->api->generator)->network;
    char *key = exchange_parameter(exchange, "key");
    uint32_t found = NETWORK_NO_LINK, count = 0;

    ARRAY_EACH(link, network->links) {
        if (link->source == source && link->target == target &&
            (!key || strcmp(key, link->key ?: "") == 0)) {
            found = link - network->links.items;
            count++;
        }
    }
    free(key);
    if (!count)
        exchange_refuse(exchange, MHD_HTTP_NOT_FOUND, "there is no such link");
    else if (count > 1)
        exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST,
                        "there are %u parallel links; give \"key\", as in /v1/links", count);
    return count == 1 ? found : NETWORK_NO_LINK;
}

static json_t *history_of(const struct link_reading *reading)
{
    json_t *rates = json_array();

    for (unsigned i = 0; reading && i < reading->history_count; i++)
        json_array_append_new(rates, views_number(reading->history[i]));
    return rates;
}

void handle_history(struct exchange *exchange)
{
    const struct generator *generator = exchange->api->generator;
    uint32_t link = find_link(exchange);

    if (link == NETWORK_NO_LINK)
        return;

    const struct network *network = generator_known_network(generator)->network;
    const struct link_reading **readings = watch_readings(generator, network);
    uint32_t back = network->links.items[link].reverse;

    exchange_answer(exchange, MHD_HTTP_OK,
                    json_pack("{so so so}", "interval",
                              views_number(generator->inputs.options.counter_interval_s), "load",
                              history_of(readings[link]), "reverse_load",
                              history_of(back == NETWORK_NO_LINK ? NULL : readings[back])));
    free(readings);
}

struct inquiry {
    struct task task;
    struct model model;
    uint32_t link; /* of the known network */
    json_t *facts; /* that need no computing */
};

static void inquiry_free(struct task *task)
{
    struct inquiry *inquiry = (struct inquiry *)task;

    model_free(&inquiry->model);
    json_decref(inquiry->facts);
    free(inquiry);
}

static json_t *inquiry_run(struct task *task, const atomic_bool *cancel)
{
    struct inquiry *inquiry = (struct inquiry *)task;
    struct model *model = &inquiry->model;

    (void)cancel;
    model_complete(model);

    json_t *computed = contributions_to_link(model->network, model->plan, &model->demands,
                                             model->links.items[inquiry->link], &task->error);

    if (!computed)
        return NULL;
    json_object_set_new(computed, "demands", json_string(model->origin));
    json_object_set_new(inquiry->facts, "computed", computed);
    return json_incref(inquiry->facts);
}

void handle_link(struct exchange *exchange)
{
    struct generator *generator = exchange->api->generator;

    if (exchange->task) {
        task_answer(exchange);
        return;
    }

    uint32_t link = find_link(exchange);

    if (link == NETWORK_NO_LINK || exchange->api->analyst.job)
        return;

    struct inquiry *inquiry = xmalloc(sizeof(*inquiry));
    json_t *all = views_links(generator);

    *inquiry = (struct inquiry){
        .task = {.run = inquiry_run, .free = inquiry_free},
        .link = link,
        .facts = json_deep_copy(json_array_get(json_object_get(all, "links"), link))};
    json_decref(all);
    json_object_set_new(inquiry->facts, "reservations",
                        services_on_link(generator->services, link));
    model_init(&inquiry->model, generator);
    task_start(exchange, &exchange->api->analyst, "analyst", &inquiry->task);
}
