/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/services/installer.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/cpu.h"
#include "daemon/kernel/linux.h"
#include "daemon/kernel/suspects.h"

enum {
    /* The workers got the same snapshot a moment ago, and want the same CPUs and kernel lock. */
    HEAD_START_US = 2000,
    /* Chores hold the kernel's routing lock for long, so they wait until a failure has passed. */
    CHORES_DELAY_MS = 1000,
    /* The kernel is not asked to tell of changes to qdiscs, so they are looked at this often. */
    CHORES_INTERVAL_MS = 5000,
};

#define NEVER UINT64_MAX

struct installer {
    pthread_t thread;
    int bell;
    void (*wake)(void *context);
    void *context;

    /* Whoever exchanges a pointer out owns it. */
    _Atomic(struct service_job *) next_job;
    _Atomic(struct service_report *) report;
    atomic_uint suspects;
    atomic_bool stopping;

    /* The thread's own. */
    struct linux_kernel kernel;
    struct kernel_faults faults;
    struct kernel_faults refusals; /* the FIB's, which count only where a service is refused */
    struct service_job *job;
    struct steering steering;
    struct shaping shaping;
    uint64_t chores_due_ms;
};

static void free_job(struct service_job *job)
{
    if (!job)
        return;
    service_set_drop(job->set);
    job_drop(job->routing);
    ARRAY_FREE(job->advertised.digests);
    ARRAY_FREE(job->advertised.first);
    ARRAY_FREE(job->shaped);
    free(job->state_dir);
    free(job);
}

void service_report_free(struct service_report *report)
{
    if (!report)
        return;
    service_set_drop(report->set);
    free(report->statuses);
    free(report);
}

static void run_round(struct installer *installer, bool new_set, bool chores)
{
    const struct service_job *job = installer->job;
    struct service_report *report = xcalloc(1, sizeof(*report));
    uint64_t began_ns = clock_ns();

    report->set = service_set_take(job->set);
    report->statuses = xcalloc(job->set->routes.count, sizeof(*report->statuses));

    bool settled = steering_run(&installer->steering, job->set, job->routing, &job->advertised,
                                report->statuses);
    report->round_ns = clock_ns() - began_ns;
    shaping_mark(&installer->shaping, report->statuses, job->set->routes.count);
    if (chores || (new_set && job->shaped.count))
        shaping_run(&installer->shaping, &job->shaped, job->state_dir, job->set, report->statuses);

    if (!chores)
        installer->chores_due_ms = MIN(installer->chores_due_ms, clock_ms() + CHORES_DELAY_MS);
    else
        installer->chores_due_ms =
            settled && !job->shaped.count ? NEVER : clock_ms() + CHORES_INTERVAL_MS;
    report->faults = installer->faults;
    service_report_free(atomic_exchange(&installer->report, report));
    installer->wake(installer->context);
}

/* False if the time for chores or for a gate has come instead. */
static bool wait_for_bell(struct installer *installer)
{
    uint64_t due_ms = MIN(installer->chores_due_ms, installer->steering.due_ms),
             now_ms = clock_ms();
    struct pollfd bell = {.fd = installer->bell, .events = POLLIN};

    poll(&bell, 1, due_ms == NEVER ? -1 : (int)(MAX(due_ms, now_ms) - now_ms));
    if (bell.revents)
        usleep(HEAD_START_US);
    return eventfd_read(installer->bell, &(eventfd_t){0}) == 0;
}

static void *work(void *context)
{
    struct installer *installer = context;
    struct service_tables *tables = &installer->steering.tables;

    pthread_setname_np(pthread_self(), "services");
    pthread_setschedparam(pthread_self(), SCHED_BATCH,
                          &(struct sched_param){0}); /* never preempts */
    for (;;) {
        bool rung = wait_for_bell(installer);
        struct service_job *job = atomic_exchange(&installer->next_job, NULL);
        unsigned suspects = atomic_exchange(&installer->suspects, 0);
        bool new_set = job && (!installer->job || job->set != installer->job->set);

        if (job && installer->job)
            shaping_copy_records(&installer->shaping, installer->job->state_dir, job->state_dir);
        if (job) {
            free_job(installer->job);
            installer->job = job;
        }
        if (installer->stopping)
            return NULL;
        tables->knows_rules &= !(suspects & (SUSPECT_RULES | SUSPECT_FOREIGN_RULES));
        tables->knows_routes &= !(suspects & SUSPECT_ROUTES);
        if (installer->job)
            run_round(installer, new_set, !rung && clock_ms() >= installer->chores_due_ms);
    }
}

static void free_installer(struct installer *installer)
{
    free_job(installer->job);
    free_job(installer->next_job);
    service_report_free(installer->report);
    steering_free(&installer->steering);
    shaping_free(&installer->shaping);
    linux_kernel_close(&installer->kernel);
    if (installer->bell >= 0)
        close(installer->bell);
    free(installer);
}

static bool start_thread(struct installer *installer, struct error *error)
{
    int code = installer->bell < 0 ? EMFILE : cpu_start_thread(&installer->thread, work, installer);

    return code == 0 ||
           error_set(error, "cannot start the thread for services: %s", strerror(code));
}

struct installer *installer_start(void (*wake)(void *context), void *context, struct error *error)
{
    struct installer *installer = xcalloc(1, sizeof(*installer));

    installer->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    installer->wake = wake;
    installer->context = context;
    installer->chores_due_ms = installer->steering.due_ms = installer->refusals.quiet_until_ms =
        NEVER;

    bool opened = linux_kernel_open(&installer->kernel, error);
    installer->steering.tables.fib =
        (struct fib){.kernel = &installer->kernel.kernel, .faults = &installer->refusals};
    installer->steering.tables.faults = installer->shaping.faults = &installer->faults;
    installer->shaping.netlink = installer->kernel.netlink;
    if (opened && start_thread(installer, error))
        return installer;
    free_installer(installer);
    return NULL;
}

void installer_stop(struct installer *installer, const char *state_dir)
{
    struct service_tables *tables = &installer->steering.tables;

    installer->stopping = true;
    eventfd_write(installer->bell, 1);
    pthread_join(installer->thread, NULL);
    if (state_dir) {
        tables->knows_rules = tables->knows_routes = false;
        service_tables_apply(tables, NULL, 0, NULL);
        shaping_clear(&installer->shaping, state_dir);
    }
    free_installer(installer);
}

void installer_submit(struct installer *installer, struct service_job *job)
{
    free_job(atomic_exchange(&installer->next_job, job));
    eventfd_write(installer->bell, 1);
}

void installer_audit(struct installer *installer, unsigned suspects)
{
    installer->suspects |= suspects;
    eventfd_write(installer->bell, 1);
}

struct service_report *installer_report(struct installer *installer)
{
    return atomic_exchange(&installer->report, NULL);
}

uint32_t installer_netlink_port(const struct installer *installer)
{
    return netlink_port(installer->kernel.netlink);
}
