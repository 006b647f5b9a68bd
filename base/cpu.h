/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The CPUs that this process may run on, threads, and a loop that uses them all. */
#pragma once

#include <pthread.h>
#include <stddef.h>

/* How many CPUs the calling thread's affinity mask allows; at least 1. */
unsigned cpu_count(void);
/* The kernel's number for the nth of them. */
int cpu_number(unsigned nth);

/* As pthread_create(), with all signals blocked so that they go to the event loop's thread. */
int cpu_start_thread(pthread_t *thread, void *(*run)(void *argument), void *argument);

typedef void cpu_task_fn(void *context, size_t task, unsigned thread);

/*
 * Runs tasks 0 to count - 1 in any order and returns when all are done. `thread` is below
 * cpu_count() and never in use twice at once, so it can index per-thread scratch memory.
 */
void cpu_parallel_for(size_t count, cpu_task_fn *run, void *context);
