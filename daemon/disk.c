/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/disk.h"

#include <string.h>

#include "base/alloc.h"
#include "base/cpu.h"

struct disk {
    pthread_t thread;
    struct ev_loop *loop;
    ev_async finished;

    pthread_mutex_t lock; /* is not held while a task runs */
    pthread_cond_t bell;
    struct disk_task *waiting;
    struct disk_task *done;
    bool stopping;
};

static void append(struct disk_task **list, struct disk_task *task)
{
    while (*list)
        list = &(*list)->next;
    task->next = NULL;
    *list = task;
}

static void *work(void *context)
{
    struct disk *disk = context;

    pthread_setname_np(pthread_self(), "disk");
    pthread_mutex_lock(&disk->lock);
    while (disk->waiting || !disk->stopping) {
        struct disk_task *task = disk->waiting;

        if (!task) {
            pthread_cond_wait(&disk->bell, &disk->lock);
            continue;
        }
        disk->waiting = task->next;
        pthread_mutex_unlock(&disk->lock);
        task->run(task);
        pthread_mutex_lock(&disk->lock);
        append(&disk->done, task);
        ev_async_send(disk->loop, &disk->finished);
    }
    pthread_mutex_unlock(&disk->lock);
    return NULL;
}

static void finish_tasks(struct disk *disk)
{
    pthread_mutex_lock(&disk->lock);

    struct disk_task *next = disk->done;
    disk->done = NULL;
    pthread_mutex_unlock(&disk->lock);
    for (struct disk_task *task; (task = next);) {
        next = task->next;
        task->finish(task, disk->stopping);
    }
}

static void on_finished(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop, (void)events;
    finish_tasks(watcher->data);
}

struct disk *disk_start(struct ev_loop *loop, struct error *error)
{
    struct disk *disk = xmalloc(sizeof(*disk));

    *disk = (struct disk){
        .loop = loop, .lock = PTHREAD_MUTEX_INITIALIZER, .bell = PTHREAD_COND_INITIALIZER};
    ev_async_init(&disk->finished, on_finished);
    disk->finished.data = disk;

    int code = cpu_start_thread(&disk->thread, work, disk);
    if (code) {
        error_format(error, "cannot start the thread for files: %s", strerror(code));
        free(disk);
        return NULL;
    }
    ev_async_start(loop, &disk->finished);
    return disk;
}

void disk_submit(struct disk *disk, struct disk_task *task)
{
    pthread_mutex_lock(&disk->lock);
    append(&disk->waiting, task);
    pthread_cond_signal(&disk->bell);
    pthread_mutex_unlock(&disk->lock);
}

void disk_stop(struct disk *disk)
{
    if (!disk)
        return;
    pthread_mutex_lock(&disk->lock);
    disk->stopping = true;
    pthread_cond_signal(&disk->bell);
    pthread_mutex_unlock(&disk->lock);
    pthread_join(disk->thread, NULL);
    finish_tasks(disk);
    ev_async_stop(disk->loop, &disk->finished);
    free(disk);
}
