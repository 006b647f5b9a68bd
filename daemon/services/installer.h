/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The thread, named "services", that does all their work: rules, tables and queues. It
 * has its own netlink socket, and takes the newest job when it is free. Neither the main thread
 * nor a worker ever waits for it. All functions here belong to the main thread.
 */
#pragma once

#include "daemon/services/shaping.h"

/* It owns its members. */
struct service_job {
    struct service_set *set;
    struct job *routing; /* the workers' */
    struct advertised advertised;
    shaped_links shaped;
    char *state_dir;
};

struct service_report {
    struct service_set *set;
    struct service_status *statuses; /* [service] */
    struct kernel_faults faults;
    uint64_t round_ns;
};

/* Accepts NULL. */
void service_report_free(struct service_report *report);

/* `wake` is called on the thread when there is a new report. */
struct installer *installer_start(void (*wake)(void *context), void *context, struct error *error);
/* Waits for the thread. With a `state_dir` it then removes all that services have in the kernel. */
void installer_stop(struct installer *installer, const char *state_dir);

/* Takes over the job. */
void installer_submit(struct installer *installer, struct service_job *job);
/* Has it compare these, as enum suspect, with the kernel's. */
void installer_audit(struct installer *installer, unsigned suspects);
/* The newest, for the caller to free; NULL if there has been none since the last call. */
struct service_report *installer_report(struct installer *installer);
uint32_t installer_netlink_port(const struct installer *installer);
