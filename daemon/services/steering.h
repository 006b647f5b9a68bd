/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What this router does with each of its services. It forwards along the path only while the rest
 * of the path is up and not drained in its own database, and every later router but the target
 * advertises the service's digest. So if one router forwards, all after it do; and a packet that
 * falls through meets the path again only where it is let through too, or is taken all the way.
 */
#pragma once

#include "daemon/job.h"
#include "daemon/services/gates.h"
#include "daemon/services/service_tables.h"

/* The service digests that each node of a snapshot advertises, sorted. */
struct advertised {
    ARRAY(uint32_t) digests;
    ARRAY(size_t) first; /* [node, and one more] */
};

struct service_status {
    enum hop_state state;
    uint32_t table; /* of its first family; 0 if it has none */
    uint32_t route_count;
    int ifindex; /* toward the next router; 0 if that is no neighbour */
    char interface[16];
    bool shaped;
};

/* Zeroed but for what `tables` asks for, it is empty. */
struct steering {
    struct service_tables tables;
    struct coverage coverage;
    struct gates gates;
    uint64_t due_ms; /* of the next run, if a gate waits; or GATES_IDLE */

    struct topology *topology; /* held; the one that these two were made of */
    struct names names;
    ARRAY(uint32_t) node_of; /* [name] */
};

/* Brings the kernel into line, and fills statuses[service]. False if it is to be tried again. */
bool steering_run(struct steering *steering, struct service_set *set, const struct job *job,
                  const struct advertised *advertised, struct service_status *statuses);
/* Leaves the kernel as it is. */
void steering_free(struct steering *steering);
