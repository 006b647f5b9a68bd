/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/worker.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <urcu/urcu-memb.h>

#include "base/clock.h"
#include "base/cpu.h"
#include "base/log.h"
#include "daemon/kernel/linux.h"

struct worker {
    struct workers *all;
    unsigned number;
    pthread_t thread;
    int wake;
    atomic_bool audit;
    _Atomic uint64_t pinged_ms; /* 0 once it has answered */
    struct linux_kernel kernel;
    struct instances instances;

    pthread_mutex_t status_lock; /* held only to copy the status, never with another lock */
    struct worker_status status;
};

/* Of the newest job. */
enum {
    JOB_CLAIMED = 1,  /* a worker is free for it */
    JOB_OUTDATED = 2, /* the main thread owes a newer one */
};

struct workers {
    _Atomic(struct job *) job;
    atomic_uint job_flags;
    atomic_bool stopping;
    void (*report)(void *context);
    void *context;
    unsigned count;
    unsigned started;
    struct worker items[];
};

/* RCU guarantees that the job is still there when its reference is taken. */
static struct job *take_job(struct workers *workers)
{
    urcu_memb_read_lock();

    struct job *job = atomic_load_explicit(&workers->job, memory_order_acquire);
    if (job)
        refcount_take(&job->references);
    urcu_memb_read_unlock();
    return job;
}

static void report_round(struct worker *worker, const struct job *news, uint64_t began_ns)
{
    struct worker_status *status = &worker->status;
    const struct instances *instances = &worker->instances;
    uint64_t now_ns = clock_ns();

    pthread_mutex_lock(&worker->status_lock);
    if (news) {
        status->spf_ns = instances->spf_ns - status->total_spf_ns;
        status->kernel_ns = now_ns - began_ns - status->spf_ns;
        status->since_change_ns = now_ns - news->changed_ns;
        histogram_add(&status->spf_times, status->spf_ns);
        histogram_add(&status->kernel_times, status->kernel_ns);
        histogram_add(&status->convergence_times, status->since_change_ns);
    }
    status->rounds++;
    status->spf_runs = instances->spf_runs;
    status->total_kernel_ns += now_ns - began_ns - (instances->spf_ns - status->total_spf_ns);
    status->total_spf_ns = instances->spf_ns;
    status->kernel_messages = netlink_request_count(worker->kernel.netlink);
    status->instances = instances->status;
    pthread_mutex_unlock(&worker->status_lock);
    worker->all->report(worker->all->context);
}

/* Returns when the instances want their next round. */
static uint64_t run_round(struct worker *worker, struct job *job)
{
    bool is_new = job != worker->instances.job;
    uint64_t began_ns = clock_ns();
    uint64_t next_ms = instances_run(&worker->instances, job, clock_ms());

    report_round(worker, is_new ? job : NULL, began_ns);
    return next_ms;
}

/* False if a newer job is owed, which the main thread now publishes. */
static bool claim_job(struct workers *workers)
{
    if (!(atomic_fetch_or(&workers->job_flags, JOB_CLAIMED) & JOB_OUTDATED))
        return true;
    workers->report(workers->context);
    return false;
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    uint64_t next_ms = INSTANCES_IDLE;
    bool has_waited = false;
    char name[16];

    snprintf(name, sizeof(name), "spf/%u", worker->number);
    pthread_setname_np(pthread_self(), name);
    urcu_memb_register_thread();
    while (!worker->all->stopping) {
        uint64_t now_ms = clock_ms();
        eventfd_t ignored;

        poll(&(struct pollfd){worker->wake, POLLIN, 0}, 1,
             next_ms == INSTANCES_IDLE ? -1 : (int)(MAX(next_ms, now_ms) - now_ms));
        eventfd_read(worker->wake, &ignored);
        worker->pinged_ms = 0;

        /*
         * A failure keeps the kernel busy while more news of it comes in. Routes computed before
         * it can take them would be out of date by then, and would be sent all the same.
         */
        if (worker->all->job != worker->instances.job && !has_waited)
            netlink_await_lock(worker->kernel.netlink);
        /* It waits only once for a newer job, as the news may never end. */
        has_waited = !claim_job(worker->all) && !has_waited;
        if (has_waited)
            continue;

        struct job *job = worker->all->stopping ? NULL : take_job(worker->all);
        if (!job)
            continue;
        if (job != worker->instances.job || next_ms <= clock_ms())
            next_ms = run_round(worker, job);

        /* An audit is slow, so it comes after whatever a failure needs. */
        if (atomic_exchange(&worker->audit, false)) {
            instances_audit(&worker->instances);
            next_ms = run_round(worker, job);
        }
        job_drop(job);
    }
    urcu_memb_unregister_thread();
    return NULL;
}

static bool start_thread(struct worker *worker, struct error *error)
{
    sigset_t all_signals;
    pthread_attr_t attributes;
    cpu_set_t cpu;

    CPU_ZERO(&cpu);
    CPU_SET(worker->status.cpu, &cpu);
    sigfillset(&all_signals);
    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof(cpu), &cpu);
    pthread_attr_setsigmask_np(&attributes, &all_signals);

    int code = pthread_create(&worker->thread, &attributes, work, worker);
    pthread_attr_destroy(&attributes);
    return code == 0 || error_set(error, "cannot start a worker on CPU %d: %s", worker->status.cpu,
                                  strerror(code));
}

static bool start_worker(struct workers *workers, unsigned number, struct error *error)
{
    struct worker *worker = &workers->items[number];
    struct linux_kernel kernel;

    if (!linux_kernel_open(&kernel, error))
        return false;
    *worker = (struct worker){.all = workers,
                              .number = number,
                              .wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
                              .kernel = kernel,
                              .status_lock = PTHREAD_MUTEX_INITIALIZER,
                              .status.cpu = cpu_number(number)};
    instances_init(&worker->instances, number, workers->count, &worker->kernel.kernel);
    if (worker->wake < 0 ? error_set(error, "eventfd: %s", strerror(errno))
                         : start_thread(worker, error))
        return true;
    close(worker->wake);
    linux_kernel_close(&worker->kernel);
    return false;
}

struct workers *workers_start(unsigned count, void (*report)(void *context), void *context,
                              struct error *error)
{
    struct workers *workers = xcalloc(1, sizeof(*workers) + count * sizeof(struct worker));

    workers->report = report;
    workers->context = context;
    workers->count = count;
    for (; workers->started < count; workers->started++) {
        if (!start_worker(workers, workers->started, error)) {
            workers_stop(workers);
            return NULL;
        }
    }
    return workers;
}

static void wake_all(struct workers *workers)
{
    for (unsigned i = 0; i < workers->started; i++)
        eventfd_write(workers->items[i].wake, 1);
}

void workers_stop(struct workers *workers)
{
    if (!workers)
        return;
    workers->stopping = true;
    wake_all(workers);
    for (unsigned i = 0; i < workers->started; i++) {
        struct worker *worker = &workers->items[i];

        pthread_join(worker->thread, NULL);
        close(worker->wake);
        linux_kernel_close(&worker->kernel);
        instances_free(&worker->instances);
    }
    job_drop(workers->job);
    free(workers);
}

bool workers_defer(struct workers *workers)
{
    return !(atomic_fetch_or(&workers->job_flags, JOB_OUTDATED) & JOB_CLAIMED);
}

void workers_publish(struct workers *workers, struct job *job)
{
    struct job *old = atomic_exchange(&workers->job, job);

    workers->job_flags = 0;
    wake_all(workers);
    urcu_memb_synchronize_rcu();
    job_drop(old);
}

struct job *workers_job(const struct workers *workers)
{
    return workers->job;
}

void workers_audit(struct workers *workers)
{
    for (unsigned i = 0; i < workers->count; i++)
        workers->items[i].audit = true;
    wake_all(workers);
}

uint64_t workers_ping(struct workers *workers, unsigned number)
{
    uint64_t now_ms = clock_ms(), since_ms = 0;

    atomic_compare_exchange_strong(&workers->items[number].pinged_ms, &since_ms, now_ms);
    eventfd_write(workers->items[number].wake, 1);
    return since_ms ? now_ms - since_ms : 0;
}

unsigned workers_count(const struct workers *workers)
{
    return workers->count;
}

struct progress workers_progress(struct workers *workers, const struct deployment *deployment)
{
    struct progress all = {.taken = true, .installed = true};

    for (unsigned i = 0; i < workers->count; i++) {
        struct instances_status status = workers_status(workers, i).instances;
        struct progress one = instances_progress(&status, deployment);

        all.taken &= one.taken;
        all.installed &= one.installed;
        all.moving |= one.moving;
    }
    return all;
}

uint32_t workers_netlink_port(const struct workers *workers, unsigned number)
{
    return netlink_port(workers->items[number].kernel.netlink);
}

struct worker_status workers_status(struct workers *workers, unsigned number)
{
    struct worker *worker = &workers->items[number];

    pthread_mutex_lock(&worker->status_lock);

    struct worker_status status = worker->status;
    pthread_mutex_unlock(&worker->status_lock);
    return status;
}
