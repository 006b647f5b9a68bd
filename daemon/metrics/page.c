/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/metrics/page.h"

#include <stdio.h>

#include "base/clock.h"
#include "channel/client.h"
#include "daemon/metrics/http.h"

struct page {
    struct metrics metrics;
    struct router *router;
    ARRAY(struct worker_status) workers;
};

struct label {
    char text[24];
};

static struct label number_label(size_t number)
{
    struct label label;

    snprintf(label.text, sizeof(label.text), "%zu", number);
    return label;
}

static void gauge(struct page *page, const char *name, uint64_t value, const char *help)
{
    metrics_single(&page->metrics, name, METRIC_GAUGE, help, (double)value);
}

static void counter(struct page *page, const char *name, uint64_t value, const char *help)
{
    metrics_single(&page->metrics, name, METRIC_COUNTER, help, (double)value);
}

static void write_router(struct page *page)
{
    const struct router *router = page->router;
    const struct isis *isis = router->isis;

    metrics_family(&page->metrics, "mcprd_info", METRIC_GAUGE, "Who this router is.");
    metrics_sample(&page->metrics, 1, "version", PACKAGE_VERSION, "hostname", isis->config.hostname,
                   "system_id", system_id_format(isis->config.system).text, NULL);
    gauge(page, "mcprd_uptime_seconds", (clock_ms() - router->started_ms) / 1000,
          "Time since the daemon started.");
    gauge(page, "mcprd_restarting", isis->restarting, "1 while an earlier run's routes forward.");
    gauge(page, "mcprd_overload", isis->config.overload || isis->full_until_ms,
          "1 if it asks for no transit traffic.");
    counter(page, "mcprd_reloads_total", router->counters.reloads, "Reloads that took effect.");
    counter(page, "mcprd_reloads_refused_total", router->counters.reloads_refused,
            "Reloads that were refused.");
    counter(page, "mcprd_state_errors_total", router->counters.state_errors,
            "Failures to read or write the state folder.");
}

static size_t count_up(const struct circuit *circuit)
{
    size_t count = 0;

    ARRAY_EACH(adjacency, circuit->adjacencies)
        count += adjacency->state == ADJACENCY_UP;
    return count;
}

static void write_adjacencies(struct page *page)
{
    const struct isis *isis = page->router->isis;
    struct metrics *metrics = &page->metrics;

    metrics_family(metrics, "mcprd_interface_up", METRIC_GAUGE, "1 if it exists and has carrier.");
    ARRAY_EACH(interface, page->router->interfaces)
        metrics_sample(metrics, strcmp(interface->state, "up") == 0, "interface",
                       interface->config->name, NULL);
    metrics_family(metrics, "mcprd_adjacencies", METRIC_GAUGE,
                   "Adjacencies that are up, on each interface that is not passive.");
    ARRAY_EACH(circuit, isis->circuits)
        metrics_sample(metrics, (double)count_up(*circuit), "interface", (*circuit)->config.name,
                       NULL);
    metrics_family(metrics, "mcprd_adjacency_up", METRIC_GAUGE,
                   "For each neighbour that is heard, 1 if the adjacency is up.");
    ARRAY_EACH(circuit, isis->circuits)
        ARRAY_EACH(adjacency, (*circuit)->adjacencies)
            metrics_sample(metrics, adjacency->state == ADJACENCY_UP, "interface",
                           (*circuit)->config.name, "system_id",
                           system_id_format(adjacency->system).text, "hostname",
                           lsdb_hostname(&isis->lsdb, adjacency->system) ?: "", NULL);
    counter(page, "mcprd_adjacency_changes_total", isis->counters.adjacency_changes,
            "Adjacencies that came up or went down.");
}

static void write_isis(struct page *page)
{
    const struct isis *isis = page->router->isis;
    const struct isis_counters *counters = &isis->counters;

    gauge(page, "mcprd_lsdb_lsps", isis->lsdb.lsps.count, "LSPs in the database.");
    gauge(page, "mcprd_lsdb_max_lsps", isis->config.max_lsps, "The limit on them.");
    gauge(page, "mcprd_lsdb_bytes", isis->lsdb.bytes, "Their size.");
    gauge(page, "mcprd_lsdb_prefixes", isis->lsdb.prefixes.announced_count,
          "The prefixes that they announce.");
    counter(page, "mcprd_isis_pdus_received_total", counters->pdus_received, "PDUs received.");
    counter(page, "mcprd_isis_pdus_sent_total", counters->pdus_sent, "PDUs sent.");
    counter(page, "mcprd_isis_lsps_originated_total", counters->lsps_originated,
            "Versions of our own LSPs.");
    counter(page, "mcprd_isis_lsps_retransmitted_total", counters->lsps_retransmitted,
            "LSPs sent again for want of an acknowledgement.");
    counter(page, "mcprd_isis_purges_originated_total", counters->purges_originated,
            "LSPs that this router purged.");
    metrics_family(&page->metrics, "mcprd_isis_errors_total", METRIC_COUNTER,
                   "PDUs that were discarded or not sent.");
    for (int fault = 0; fault < FAULT_COUNT; fault++)
        metrics_sample(&page->metrics, (double)counters->faults[fault], "cause",
                       isis_fault_name(fault), NULL);
    metrics_sample(&page->metrics, (double)page->router->ethernet.send_errors, "cause", "send",
                   NULL);
}

static void write_bfd(struct page *page)
{
    struct liveness_view view = liveness_look(page->router);
    const struct bfd_counters *counters = &view.report.counters;
    struct metrics *metrics = &page->metrics;

    metrics_family(metrics, "mcprd_bfd_session_up", METRIC_GAUGE, "1 for a session that is up.");
    ARRAY_EACH(row, view.rows)
        metrics_sample(metrics, row->session->state == BFD_UP, "interface", row->interface,
                       "system_id", system_id_format(row->system).text, NULL);
    counter(page, "mcprd_bfd_failures_total", page->router->liveness.failures,
            "Sessions that failed.");
    counter(page, "mcprd_bfd_packets_received_total", counters->received, "BFD packets received.");
    counter(page, "mcprd_bfd_packets_sent_total", counters->sent - view.report.send_errors,
            "BFD packets sent.");
    metrics_family(metrics, "mcprd_bfd_errors_total", METRIC_COUNTER,
                   "BFD packets that were discarded or not sent.");
    for (int cause = 0; cause < BFD_DISCARD_COUNT; cause++)
        metrics_sample(metrics, (double)counters->discarded[cause], "cause",
                       bfd_discard_name(cause), NULL);
    metrics_sample(metrics, (double)view.report.send_errors, "cause", "send", NULL);
    liveness_view_free(&view);
}

#define OF_WORKER(member) offsetof(struct worker_status, member)

static const struct worker_metric {
    const char *name;
    enum metric_type type;
    size_t offset; /* of a histogram or a uint64_t */
    const char *help;
} worker_metrics[] = {
    {"mcprd_worker_spf_seconds", METRIC_HISTOGRAM, OF_WORKER(spf_times),
     "Stage 3: the shortest paths of a worker's substrates."},
    {"mcprd_worker_kernel_seconds", METRIC_HISTOGRAM, OF_WORKER(kernel_times),
     "Stage 4: finding the changed routes and installing them."},
    {"mcprd_convergence_seconds", METRIC_HISTOGRAM, OF_WORKER(convergence_times),
     "From the last change in a snapshot to the end of a worker's round."},
    {"mcprd_worker_spf_runs_total", METRIC_COUNTER, OF_WORKER(spf_runs), "SPF runs."},
    {"mcprd_worker_kernel_messages_total", METRIC_COUNTER, OF_WORKER(kernel_messages),
     "Netlink requests."},
    {"mcprd_worker_repairs_total", METRIC_COUNTER, OF_WORKER(instances.repairs),
     "Routes that had to be put back."},
};

static void write_convergence(struct page *page)
{
    struct metrics *metrics = &page->metrics;

    metrics_family(metrics, "mcprd_backoff_seconds", METRIC_HISTOGRAM,
                   "Stage 1: from the first change in a snapshot until it is taken.");
    metrics_histogram(metrics, &page->router->counters.wait_times, NULL);
    metrics_family(metrics, "mcprd_snapshot_seconds", METRIC_HISTOGRAM,
                   "Stage 2: taking a snapshot of the database.");
    metrics_histogram(metrics, &page->router->counters.snapshot_times, NULL);
    for (const struct worker_metric *row = worker_metrics;
         row < worker_metrics + LENGTH_OF(worker_metrics); row++) {
        metrics_family(metrics, row->name, row->type, row->help);
        for (size_t i = 0; i < page->workers.count; i++) {
            const void *value = (const char *)&page->workers.items[i] + row->offset;

            if (row->type == METRIC_HISTOGRAM)
                metrics_histogram(metrics, value, "worker", number_label(i).text, NULL);
            else
                metrics_sample(metrics, (double)*(const uint64_t *)value, "worker",
                               number_label(i).text, NULL);
        }
    }
}

static const struct instances_status *instances_of(const struct page *page, size_t substrate)
{
    return &page->workers.items[substrate % page->workers.count].instances;
}

static void write_plan(struct page *page)
{
    const struct substrates *substrates = &page->router->substrates;
    const struct plan *plan = substrates->current->plan;
    size_t carried = substrates->current->carried;
    struct metrics *metrics = &page->metrics;
    struct label digest = {""};

    if (plan)
        snprintf(digest.text, sizeof(digest.text), "%016llx",
                 (unsigned long long)plan_digest(plan));
    metrics_family(metrics, "mcprd_plan_info", METRIC_GAUGE, "The plan that runs, if any.");
    metrics_sample(metrics, 1, "digest", digest.text, NULL);
    counter(page, "mcprd_plans_applied_total", substrates->plans_applied, "Plans taken up.");
    counter(page, "mcprd_plan_files_refused_total", page->router->counters.plans_refused,
            "Plan files refused at a reload.");
    metrics_family(metrics, "mcprd_substrate_state", METRIC_GAUGE,
                   "1, with the state of each substrate.");
    for (size_t i = 0; i < (plan ? plan->substrates.count : 1); i++)
        metrics_sample(
            metrics, 1, "substrate", number_label(i).text, "state",
            substrates_state(substrates, i,
                             workers_progress(page->router->workers, substrates->current)),
            NULL);
    metrics_family(metrics, "mcprd_routes", METRIC_GAUGE, "Routes in a substrate's table.");
    for (size_t i = 0; i < carried; i++)
        metrics_sample(metrics, instances_of(page, i)->route_count[i], "substrate",
                       number_label(i).text, NULL);
    metrics_family(metrics, "mcprd_protected_routes", METRIC_GAUGE,
                   "Those that outlive the failure of their first link.");
    for (size_t i = 0; i < carried; i++)
        metrics_sample(metrics, instances_of(page, i)->protected_count[i], "substrate",
                       number_label(i).text, NULL);
}

static void write_services(struct page *page)
{
    const struct service_report *report = page->router->services.report;
    size_t counts[HOP_REFUSED + 1] = {0};

    for (size_t i = 0; report && i < report->set->routes.count; i++)
        counts[report->statuses[i].state]++;
    metrics_family(&page->metrics, "mcprd_services", METRIC_GAUGE,
                   "Services whose path has this router, by what it does with them.");
    for (size_t state = 0; state < LENGTH_OF(counts); state++)
        metrics_sample(&page->metrics, (double)counts[state], "state", hop_state_name(state), NULL);
}

static void write_generator(struct page *page)
{
    static const char *const causes[] = {"connection_errors", "protocol_errors", "plans_refused"};

    if (!page->router->generator)
        return;

    json_t *status = channel_client_status(page->router->generator);
    gauge(page, "mcprd_generator_connected",
          strcmp(json_string_value(json_object_get(status, "state")), "connected") == 0,
          "1 while the generator's channel is open.");
    metrics_family(&page->metrics, "mcprd_generator_errors_total", METRIC_COUNTER,
                   "Trouble on that channel since the last reload.");
    for (size_t i = 0; i < LENGTH_OF(causes); i++)
        metrics_sample(&page->metrics, json_number_value(json_object_get(status, causes[i])),
                       "cause", causes[i], NULL);
    json_decref(status);
}

static void write_kernel(struct page *page)
{
    const struct router *router = page->router;
    uint64_t errors = router->faults.count;

    ARRAY_EACH(worker, page->workers)
        errors += worker->instances.faults.count;
    counter(page, "mcprd_kernel_errors_total", errors, "Requests that the kernel refused.");
    counter(page, "mcprd_kernel_overruns_total", router->monitor.overruns,
            "Times that notifications were lost and everything was read again.");
    counter(page, "mcprd_kernel_tamperings_total", router->monitor.tamperings,
            "Times that another program changed our routes, rules or nexthops.");
}

char *metrics_page(struct router *router)
{
    struct page page = {.router = router};

    for (unsigned i = 0; i < workers_count(router->workers); i++)
        ARRAY_PUSH(page.workers, workers_status(router->workers, i));
    write_router(&page);
    write_adjacencies(&page);
    write_isis(&page);
    write_bfd(&page);
    write_convergence(&page);
    write_plan(&page);
    write_services(&page);
    write_generator(&page);
    write_kernel(&page);
    free(page.workers.items);
    return metrics_finish(&page.metrics);
}

static char *make_page(void *router)
{
    return metrics_page(router);
}

bool metrics_listen(struct router *router, struct error *error)
{
    const char *address = router->config->metrics;

    if (address)
        router->http = http_new(router->loop, address, make_page, router, error);
    return !address || router->http || error_wrap(error, "metrics");
}
