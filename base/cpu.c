/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "base/cpu.h"

#include <sched.h>
#include <signal.h>
#include <stdatomic.h>

#include "base/array.h"

struct loop {
    cpu_task_fn *run;
    void *context;
    size_t count;
    atomic_size_t next_task;
    atomic_uint next_thread;
};

static cpu_set_t allowed_cpus(void)
{
    cpu_set_t allowed;

    if (sched_getaffinity(0, sizeof(allowed), &allowed) < 0) {
        CPU_ZERO(&allowed);
        CPU_SET(0, &allowed);
    }
    return allowed;
}

unsigned cpu_count(void)
{
    cpu_set_t allowed = allowed_cpus();

    return (unsigned)CPU_COUNT(&allowed);
}

int cpu_number(unsigned nth)
{
    cpu_set_t allowed = allowed_cpus();

    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &allowed) && nth-- == 0)
            return cpu;
    return 0;
}

int cpu_start_thread(pthread_t *thread, void *(*run)(void *argument), void *argument)
{
    pthread_attr_t attributes;
    sigset_t signals;

    sigfillset(&signals);
    pthread_attr_init(&attributes);
    pthread_attr_setsigmask_np(&attributes, &signals);

    int cause = pthread_create(thread, &attributes, run, argument);

    pthread_attr_destroy(&attributes);
    return cause;
}

static void *take_tasks(void *argument)
{
    struct loop *loop = argument;
    unsigned thread = loop->next_thread++;

    for (size_t task = loop->next_task++; task < loop->count; task = loop->next_task++)
        loop->run(loop->context, task, thread);
    return NULL;
}

void cpu_parallel_for(size_t count, cpu_task_fn *run, void *context)
{
    struct loop loop = {.run = run, .context = context, .count = count};
    size_t wanted = MIN(count, cpu_count());
    pthread_t *threads = xcalloc(wanted, sizeof(*threads));
    size_t started = 0;

    /* The caller works too, so a thread that cannot start only costs time. */
    while (started + 1 < wanted && pthread_create(&threads[started], NULL, take_tasks, &loop) == 0)
        started++;
    take_tasks(&loop);
    while (started)
        pthread_join(threads[--started], NULL);
    free(threads);
}
