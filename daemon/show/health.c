/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How the daemon itself is doing: its workers, and its counts of work and of errors. */
#include "daemon/show/show.h"

#include "channel/client.h"
#include "channel/printable.h"

static void set_count(json_t *object, const char *name, uint64_t count)
{
    json_object_set_new(object, name, json_integer((json_int_t)count));
}

static void set_error(json_t *object, const char *name, const struct error *error)
{
    json_object_set_new(object, name,
                        error->message[0] ? printable_json(error->message) : json_null());
}

static json_t *worker_json(struct router *router, unsigned number)
{
    struct worker_status status = workers_status(router->workers, number);
    json_t *owned = json_array();

    for (size_t index = number; index < router->substrates.current->carried;
         index += workers_count(router->workers))
        json_array_append_new(owned, json_integer((json_int_t)index));

    json_t *row = json_pack("{so si so}", "name", json_sprintf("spf/%u", number), "cpu", status.cpu,
                            "substrates", owned);
    set_count(row, "spf_runs", status.spf_runs);
    set_count(row, "last_spf_us", status.spf_ns / 1000);
    set_count(row, "last_kernel_us", status.kernel_ns / 1000);
    set_count(row, "last_convergence_us", status.since_change_ns / 1000);
    set_count(row, "kernel_messages", status.kernel_messages);
    set_count(row, "kernel_errors", status.instances.faults.count);
    set_error(row, "last_error", &status.instances.faults.last);
    return row;
}

json_t *show_workers(struct router *router, struct query *query)
{
    json_t *rows = json_array();

    (void)query;
    for (unsigned number = 0; number < workers_count(router->workers); number++)
        json_array_append_new(rows, worker_json(router, number));
    return rows;
}

static json_t *isis_json(const struct isis *isis)
{
    json_t *counts = json_object();

    set_count(counts, "lsps", isis->lsdb.lsps.count);
    set_count(counts, "lsp_bytes", isis->lsdb.bytes);
    set_count(counts, "prefixes", isis->lsdb.prefixes.announced_count);
    set_count(counts, "pdus_received", isis->counters.pdus_received);
    set_count(counts, "pdus_sent", isis->counters.pdus_sent);
    set_count(counts, "lsps_originated", isis->counters.lsps_originated);
    set_count(counts, "lsps_retransmitted", isis->counters.lsps_retransmitted);
    set_count(counts, "purges_originated", isis->counters.purges_originated);
    set_count(counts, "adjacency_changes", isis->counters.adjacency_changes);
    return counts;
}

static json_t *errors_json(struct router *router)
{
    struct kernel_faults kernel = router->faults;
    json_t *errors = json_object();

    for (unsigned number = 0; number < workers_count(router->workers); number++) {
        struct kernel_faults own = workers_status(router->workers, number).instances.faults;
        kernel.count += own.count;
        kernel.last = own.count ? own.last : kernel.last;
    }
    for (int fault = 0; fault < FAULT_COUNT; fault++)
        set_count(errors, isis_fault_name(fault), router->isis->counters.faults[fault]);
    set_count(errors, "send", router->ethernet.send_errors);
    set_count(errors, "reloads_refused", router->counters.reloads_refused);
    set_count(errors, "plans_refused", router->counters.plans_refused);
    set_count(errors, "state", router->counters.state_errors);
    set_count(errors, "kernel", kernel.count);
    set_count(errors, "kernel_overruns", router->monitor.overruns);
    set_count(errors, "kernel_tamperings", router->monitor.tamperings);
    set_error(errors, "last_error", &router->counters.last_error);
    json_object_set_new(
        errors, "last_error_age_s",
        router->counters.last_error.message[0]
            ? json_integer((json_int_t)(router->isis->now_ms - router->counters.last_error_ms) /
                           1000)
            : json_null());
    set_error(errors, "last_kernel_error", &kernel.last);
    return errors;
}

json_t *show_status(struct router *router, struct query *query)
{
    const struct isis *isis = router->isis;
    const struct plan *plan = router->substrates.current->plan;
    json_t *summary = json_pack(
        "{ss so ss sb sb sb so ss}", "version", PACKAGE_VERSION, "hostname",
        printable_json(isis->config.hostname), "system_id",
        system_id_format(isis->config.system).text, "restarting", isis->restarting, "overload",
        isis_is_overloaded(isis), "drained", router->drained, "plan",
        plan ? json_sprintf("%016llx", (unsigned long long)plan_digest(plan)) : json_null(),
        "backoff", backoff_state_name(&router->backoff, isis->now_ms));

    (void)query;
    set_count(summary, "uptime_s", (isis->now_ms - router->started_ms) / 1000);
    set_count(summary, "plans_applied", router->substrates.plans_applied);
    set_count(summary, "reloads", router->counters.reloads);
    set_count(summary, "snapshots", router->counters.jobs);
    set_count(summary, "last_wait_us", router->counters.wait_ns / 1000);
    set_count(summary, "last_snapshot_us", router->counters.snapshot_ns / 1000);
    return json_pack("{so so so so}", "router", summary, "isis", isis_json(isis), "errors",
                     errors_json(router), "generator",
                     router->generator ? channel_client_status(router->generator) : json_null());
}
