/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A computation for one request, which would hold up the loop and so runs on a worker. The handler
 * starts it and returns without an answer, and is called again until the task is done. A worker
 * runs one task at a time, and later requests wait their turn.
 */
#pragma once

#include "generator/http/exchange.h"

/* The first member of a structure that holds the task's own copies of all that it reads. */
struct task {
    /* On the worker. Gives the answer, or NULL and sets `error`. */
    json_t *(*run)(struct task *task, const atomic_bool *cancel);
    void (*free)(struct task *task);

    /* The rest starts zeroed. */
    struct api *api;
    struct worker *worker;
    bool abandoned; /* by its exchange, and so to be freed when it is done */
    json_t *answer;
    struct error error;
};

/* The worker must be idle. The exchange takes over the task. */
void task_start(struct exchange *exchange, struct worker *worker, const char *name,
                struct task *task);
/* The answer of the exchange's task, borrowed. NULL while it runs, or once a failure is answered.
 */
json_t *task_result(struct exchange *exchange);
/* Answers with that, if it is there. */
void task_answer(struct exchange *exchange);
/* For an exchange that ends, answered or not. */
void task_abandon(struct exchange *exchange);
