/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/http/model.h"

#include "generator/planning/diff.h"
#include "substrate/evaluate/assume.h"

static void copy_network(struct model *model, struct generator *generator)
{
    const struct network *known = generator_known_network(generator)->network;
    json_t *accounts = services_links(generator->services).body,
           *links = json_object_get(accounts, "links");
    bool *failed = xcalloc(known->links.count, sizeof(*failed));
    uint32_t *metrics = network_metrics(known), next = 0;

    for (size_t i = 0; i < known->links.count; i++) {
        failed[i] = json_is_false(json_object_get(json_array_get(links, i), "up"));
        ARRAY_PUSH(model->links, failed[i] ? NETWORK_NO_LINK : next++);
    }
    model->network = network_copy(known, failed);
    for (size_t i = 0; i < known->links.count; i++) {
        bool newly_drained = json_is_true(json_object_get(json_array_get(links, i), "drained")) &&
                             !network_costed_out(known, metrics, i);

        if (!failed[i])
            network_set_link_value(model->network, model->links.items[i], "metric",
                                   newly_drained ? NETWORK_MAX_METRIC : metrics[i]);
    }
    free(metrics);
    free(failed);
    json_decref(accounts);
}

void model_init(struct model *model, struct generator *generator)
{
    const struct matrix *estimate = &generator->watch.estimate;
    const matrix_list *planned = &generator->store.demands;

    *model = (struct model){.origin = estimate->demands.list.count ? "estimated" : "planned"};
    copy_network(model, generator);
    model->plan = plan_within(generator->store.current, model->network);
    if (estimate->demands.list.count || planned->count)
        model->demands = matrix_project(estimate->demands.list.count ? estimate : planned->items,
                                        model->network);
}

void model_complete(struct model *model)
{
    if (model->demands.list.count)
        return;

    uint32_t *metrics = network_metrics(model->network);
    struct fabric fabric;

    fabric_init(&fabric, model->network, metrics);
    assume_demands(&model->demands, &fabric, ASSUMED_ROUTERS, 0);
    model->origin = "assumed";
    fabric_free(&fabric);
    free(metrics);
}

void model_free(struct model *model)
{
    network_free(model->network);
    plan_free(model->plan);
    demands_free(&model->demands);
    ARRAY_FREE(model->links);
}
