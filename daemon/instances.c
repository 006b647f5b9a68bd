/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/instances.h"

#include "base/clock.h"
#include "daemon/rib/policy.h"

enum {
    FIRST_RETRY_MS = 100,
    LONGEST_RETRY_MS = 3200,
};

struct instance {
    size_t index;
    bool retiring;
    bool computed; /* its paths are those of the job */
    struct paths paths;
    struct rib rib;
    struct fib_table table;
};

void instances_init(struct instances *instances, unsigned first, unsigned stride,
                    struct kernel *kernel)
{
    *instances = (struct instances){
        .first = first,
        .stride = stride,
        .refusals.quiet_until_ms = UINT64_MAX,
        .fib = {.kernel = kernel, .faults = &instances->refusals},
    };
}

static void free_instance(struct instance *instance)
{
    paths_free(&instance->paths);
    rib_free(&instance->rib);
    fib_table_close(&instance->table);
    free(instance);
}

void instances_free(struct instances *instances)
{
    ARRAY_EACH(instance, instances->list)
        free_instance(*instance);
    free(instances->list.items);
    nexthop_pool_free(&instances->fib.pool);
    job_drop(instances->job);
}

/* A retiring instance computes nothing more, so it does not need its plan. */
static void deploy(struct instances *instances, const struct deployment *deployment)
{
    ARRAY_EACH(instance, instances->list)
        (*instance)->retiring = (*instance)->index > 0;
    for (size_t index = instances->first; index < deployment->carried; index += instances->stride) {
        if (index == 0 && instances->job)
            continue;

        struct instance *instance = xcalloc(1, sizeof(*instance));
        instance->index = index;
        instance->rib = (struct rib){.pool = &instances->fib.pool, .is_main = index == 0};
        paths_init(&instance->paths, deployment->plan, index);
        fib_table_open(&instance->table, &instances->fib, substrate_table(index, deployment->bank));
        ARRAY_PUSH(instances->list, instance);
    }
}

/* A plan that leaves our digests as they are is news to nobody, and must not delay us. */
static uint64_t digest_of_carried(const struct deployment *deployment)
{
    uint64_t digest = HASH_START;

    for (size_t index = 1; index < deployment->carried; index++)
        digest =
            hash_bytes(digest, &deployment->plan->substrates.items[index].digest, sizeof(digest));
    return digest;
}

static void take_job(struct instances *instances, struct job *job)
{
    const struct job *old = instances->job;
    bool same_paths = old && job_settings_equal(&old->settings, &job->settings) &&
                      old->snapshot->topology == job->snapshot->topology &&
                      old->snapshot->link_version == job->snapshot->link_version;
    bool planned =
        ordering_observe(&instances->ordering, job->snapshot, digest_of_carried(job->deployment),
                         job->changed_ns / 1000000, job->settings.step_ms);
    bool plan_changed = !old || old->deployment != job->deployment;

    ARRAY_EACH(at, instances->list) {
        struct instance *instance = *at;

        if ((planned || plan_changed) && instances->ordering.mode == ORDER_BY_DEPTH &&
            !instance->retiring)
            rib_mark_stale(&instance->rib, &instance->paths, &instances->ordering);
        instance->computed &= same_paths;
    }
    if (plan_changed)
        deploy(instances, job->deployment);
    refcount_take(&job->references);
    job_drop(instances->job);
    instances->job = job;
}

static void set_route(void *table, const struct prefix *prefix, struct rib_route route)
{
    fib_set(table, prefix, route);
}

static void run_instance(struct instances *instances, struct instance *instance)
{
    const struct job *job = instances->job;
    struct rib_input input = {.snapshot = job->snapshot,
                              .paths = instance->retiring ? NULL : &instance->paths,
                              .paths_changed = instance->retiring || !instance->computed,
                              .sources = job->settings.sources,
                              .overrides = job->overrides,
                              .ordering = &instances->ordering};

    if (input.paths && input.paths_changed) {
        uint64_t began_ns = clock_ns();

        paths_compute(&instance->paths, job->snapshot, job->settings.alternates);
        instances->spf_ns += clock_ns() - began_ns;
        instances->spf_runs++;
    }
    instance->paths.snapshot = job->snapshot;
    instance->computed = true;

    rib_update(&instance->rib, &input, set_route, &instance->table);
    fib_commit_primaries(&instance->table);
    if (!instance->retiring) {
        instances->status.route_count[instance->index] = instance->rib.route_count;
        instances->status.protected_count[instance->index] = instance->rib.protected_count;
    }
}

/* False if the kernel refused to empty a table, which then stays for another attempt. */
static bool remove_retiring(struct instances *instances)
{
    bool removed = true;

    for (size_t i = instances->list.count; i-- > 0;) {
        struct instance *instance = instances->list.items[i];

        if (!instance->retiring)
            continue;
        fib_withdraw_all(&instance->table);
        if (!fib_commit(&instance->table)) {
            removed = false;
            continue;
        }
        free_instance(instance);
        ARRAY_REMOVE(instances->list, i);
    }
    return removed;
}

/*
 * The kernel refuses routes over a link that has just failed, of which news is on its way. So a
 * refusal counts as a fault only if it is still there when the time for a retry has come.
 */
static void schedule_retry(struct instances *instances, bool complete, uint64_t now_ms)
{
    bool is_retry = instances->retry_ms && now_ms >= instances->retry_due_ms;

    if (is_retry && instances->refusals.count) {
        kernel_fault(&instances->status.faults, "%s", instances->refusals.last.message);
        instances->status.faults.count += instances->refusals.count - 1;
    }
    instances->refusals.count = 0;
    if (complete) {
        instances->retry_ms = 0;
    } else if (is_retry || !instances->retry_ms) {
        instances->retry_ms = MIN(MAX(instances->retry_ms * 2, FIRST_RETRY_MS), LONGEST_RETRY_MS);
        instances->retry_due_ms = now_ms + instances->retry_ms;
    }
}

uint64_t instances_run(struct instances *instances, struct job *job, uint64_t now_ms)
{
    bool complete = true;

    if (job != instances->job)
        take_job(instances, job);
    ordering_begin_round(&instances->ordering, now_ms);

    /* Newest first: a retiring table must outlast the arrival of the routes that replace it. */
    for (int retiring = 0; retiring < 2; retiring++)
        ARRAY_EACH(instance, instances->list)
            if ((*instance)->retiring == retiring)
                run_instance(instances, *instance);
    ARRAY_EACH(instance, instances->list)
        complete &= fib_commit_alternates(&(*instance)->table);

    uint64_t step_due_ms = ordering_end_round(&instances->ordering);
    instances->status.moving = instances->ordering.mode == ORDER_BY_DEPTH;
    if (!instances->status.moving && !remove_retiring(instances)) {
        instances->status.moving = true;
        complete = false;
    }
    schedule_retry(instances, complete, now_ms);

    instances->status.repairs = instances->fib.repairs;
    instances->status.taken_serial = job->deployment->serial;
    if (complete)
        instances->status.installed_serial = job->deployment->serial;
    return MIN(complete ? INSTANCES_IDLE : instances->retry_due_ms, step_due_ms);
}

void instances_audit(struct instances *instances)
{
    ARRAY_EACH(instance, instances->list)
        fib_audit(&(*instance)->table);
}
