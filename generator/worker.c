/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/worker.h"

#include <stdlib.h>
#include <string.h>

#include "base/cpu.h"
#include "base/log.h"

static void *work(void *argument)
{
    struct worker *worker = argument;

    worker->run(worker->job, &worker->cancel);
    ev_async_send(worker->loop, &worker->finished);
    return NULL;
}

static void collect(struct worker *worker)
{
    void *job = worker->job;

    pthread_join(worker->thread, NULL);
    ev_async_stop(worker->loop, &worker->finished);
    worker->job = NULL;
    worker->done(job, atomic_load(&worker->cancel));
}

static void on_finished(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop, (void)events;
    collect(watcher->data);
}

void worker_start(struct worker *worker, struct ev_loop *loop, const char *name, worker_run_fn *run,
                  worker_done_fn *done, void *job)
{
    *worker = (struct worker){.job = job, .loop = loop, .run = run, .done = done};
    ev_async_init(&worker->finished, on_finished);
    worker->finished.data = worker;
    ev_async_start(loop, &worker->finished);

    int cause = cpu_start_thread(&worker->thread, work, worker);

    if (cause) { /* like running out of memory */
        log_error("cannot start a thread: %s", strerror(cause));
        abort();
    }
    pthread_setname_np(worker->thread, name);
}

void worker_cancel(struct worker *worker)
{
    if (worker->job)
        atomic_store(&worker->cancel, true);
}

void worker_stop(struct worker *worker)
{
    worker_cancel(worker);
    if (worker->job)
        collect(worker);
}
