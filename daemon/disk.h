/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The thread, named "disk", that reads and writes files for the protocol thread. A slow or hung
 * disk then costs no adjacency. Tasks run one at a time, in order. All functions here belong to
 * the protocol thread.
 */
#pragma once

#include <ev.h>

#include "base/error.h"

/* It is usually the first member of a larger struct. */
struct disk_task {
    void (*run)(struct disk_task *task); /* on the disk thread */
    /* Afterwards, on the protocol thread. It frees the task. */
    void (*finish)(struct disk_task *task, bool stopping);
    struct disk_task *next;
};

struct disk *disk_start(struct ev_loop *loop, struct error *error);
void disk_submit(struct disk *disk, struct disk_task *task);
/* Waits for the tasks that are left. Accepts NULL. */
void disk_stop(struct disk *disk);
