/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/http/task.h"

static void task_free(struct task *task)
{
    json_decref(task->answer);
    task->free(task);
}

static void run(void *argument, const atomic_bool *cancel)
{
    struct task *task = argument;

    task->answer = task->run(task, cancel);
}

static void done(void *argument, bool cancelled)
{
    struct task *task = argument;

    (void)cancelled;
    task->api->wake(task->api);
    if (task->abandoned)
        task_free(task);
}

void task_start(struct exchange *exchange, struct worker *worker, const char *name,
                struct task *task)
{
    task->api = exchange->api;
    task->worker = worker;
    exchange->task = task;
    worker_start(worker, exchange->api->generator->loop, name, run, done, task);
}

json_t *task_result(struct exchange *exchange)
{
    const struct task *task = exchange->task;

    if (task->worker->job == task)
        return NULL;
    if (!task->answer)
        exchange_refuse(exchange, MHD_HTTP_BAD_REQUEST, "%s", task->error.message);
    return task->answer;
}

void task_answer(struct exchange *exchange)
{
    json_t *answer = task_result(exchange);

    if (answer)
        exchange_answer(exchange, MHD_HTTP_OK, json_incref(answer));
}

void task_abandon(struct exchange *exchange)
{
    struct task *task = exchange->task;

    if (task && task->worker->job == task) {
        task->abandoned = true;
        worker_cancel(task->worker);
    } else if (task) {
        task_free(task);
    }
    exchange->task = NULL;
}
