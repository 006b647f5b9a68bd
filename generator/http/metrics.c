/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The generator's status, and its links, for Prometheus. */
#include "generator/http/routes.h"

#include <math.h>

#include "base/metrics.h"
#include "generator/http/views.h"

/* clang-format off */
static const struct {
    const char *name;
    const char *section; /* of the status */
    const char *key;
    const char *help;
} singles[] = {
    {"mcpr_gen_plan_serial", "plan", "serial", "Rises with every change of plan."},
    {"mcpr_gen_substrates", "plan", "substrates", "In the current plan, counting substrate 0."},
    {"mcpr_gen_network_routers", "network", "routers", "Routers that are reachable now."},
    {"mcpr_gen_network_links", "network", "links", "Directed links that are up now."},
    {"mcpr_gen_changes_on_hold", "network", "changes_on_hold", "Changes that have not lasted yet."},
    {"mcpr_gen_connections_total", "counters", "connections", "Made by routers and hosts."},
    {"mcpr_gen_protocol_errors_total", "counters", "protocol_errors", "On the channel."},
    {"mcpr_gen_plans_made_total", "counters", "plans_made", "Runs of the planner that ended."},
    {"mcpr_gen_plans_refused_total", "counters", "plans_refused", "By routers and hosts."},
    {"mcpr_gen_planning_errors_total", "counters", "planning_errors", "Runs that gave no plan."},
    {"mcpr_gen_state_errors_total", "counters", "state_errors", "Failures to store the plan."},
    {"mcpr_gen_reloads_refused_total", "counters", "reloads_refused", "For bad settings."},
};

static const struct {
    const char *name;
    const char *key;
    double scale;
    const char *help;
} link_families[] = {
    {"mcpr_gen_link_up", "up", 1, "Whether the routers report the link; absent if unknown."},
    {"mcpr_gen_link_drained", "drained", 1, "Whether it has the maximum metric."},
    {"mcpr_gen_link_capacity_bits_per_second", "bandwidth", 1e6, "The link's bandwidth."},
    {"mcpr_gen_link_reserved_bits_per_second", "reserved", 1e6, "Reserved by services."},
    {"mcpr_gen_link_load_bits_per_second", "load", 1e6, "Sent in the last counter interval."},
};
/* clang-format on */

static const char *text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key)) ?: "";
}

static void write_links(struct metrics *metrics, const json_t *links)
{
    json_t *link;
    size_t i;

    for (size_t family = 0; family < LENGTH_OF(link_families); family++) {
        metrics_family(metrics, link_families[family].name, METRIC_GAUGE,
                       link_families[family].help);
        json_array_foreach(links, i, link) {
            const json_t *value = json_object_get(link, link_families[family].key);
            double number = json_is_true(value) ? 1 : json_number_value(value);

            if (!json_is_null(value))
                metrics_sample(metrics, round(number * link_families[family].scale), "source",
                               text_at(link, "source"), "target", text_at(link, "target"), "key",
                               text_at(link, "key"), NULL);
        }
    }
}

static void write_peers(struct metrics *metrics, const char *name, const json_t *peers)
{
    static const char *const answers[] = {"accepted", "pending", "refused", "no plan",
                                          "not connected"};
    json_t *peer;
    size_t i;

    metrics_family(metrics, name, METRIC_GAUGE, "By their answer to the current plan.");
    for (size_t answer = 0; answer < LENGTH_OF(answers); answer++) {
        double count = 0;

        json_array_foreach(peers, i, peer)
            count += strcmp(text_at(peer, "plan"), answers[answer]) == 0;
        metrics_sample(metrics, count, "plan", answers[answer], NULL);
    }
}

static void write_status(struct metrics *metrics, json_t *status)
{
    const char *state;
    json_t *count;

    for (size_t i = 0; i < LENGTH_OF(singles); i++) {
        const json_t *section = json_object_get(status, singles[i].section);

        metrics_single(metrics, singles[i].name,
                       strstr(singles[i].name, "_total") ? METRIC_COUNTER : METRIC_GAUGE,
                       singles[i].help,
                       json_number_value(json_object_get(section, singles[i].key)));
    }
    const char *activity = text_at(json_object_get(status, "plan"), "state");

    metrics_single(metrics, "mcpr_gen_active", METRIC_GAUGE, "0 on a standby.",
                   strcmp(activity, "standby") != 0);
    metrics_single(metrics, "mcpr_gen_plan_awaits_approval", METRIC_GAUGE,
                   "Whether a new plan does.", strcmp(activity, "awaiting approval") == 0);
    write_peers(metrics, "mcpr_gen_routers", json_object_get(status, "routers"));
    write_peers(metrics, "mcpr_gen_hosts", json_object_get(status, "hosts"));
    metrics_family(metrics, "mcpr_gen_services", METRIC_GAUGE, "By their state.");
    json_object_foreach(json_object_get(status, "services"), state, count) {
        if (strcmp(state, "total") != 0)
            metrics_sample(metrics, json_number_value(count), "state", state, NULL);
    }
}

void handle_metrics(struct exchange *exchange)
{
    struct generator *generator = exchange->api->generator;
    json_t *status = generator_status(generator), *links = views_links(generator);
    struct metrics metrics = {0};

    write_status(&metrics, status);
    write_links(&metrics, json_object_get(links, "links"));
    metrics_family(&metrics, "mcpr_gen_http_answers_total", METRIC_COUNTER, "By their status.");
    metrics_sample(&metrics, (double)exchange->api->answers[2], "status", "2xx", NULL);
    metrics_sample(&metrics, (double)exchange->api->answers[4], "status", "4xx", NULL);
    metrics_sample(&metrics, (double)exchange->api->answers[5], "status", "5xx", NULL);

    char *text = metrics_finish(&metrics);

    exchange_answer_bytes(exchange, MHD_HTTP_OK, METRICS_CONTENT_TYPE, text, strlen(text));
    free(text);
    json_decref(links);
    json_decref(status);
}
