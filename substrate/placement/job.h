/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What one call of placement.h works with: the network as a graph, the bandwidth left, the budget
 * of time, and the ways to search for a path and to report one. One thread uses it.
 */
#pragma once

#include "substrate/paths/path_network.h"
#include "substrate/placement/limits.h"
#include "substrate/placement/placement.h"

#define PLACEMENT_MAX_AMOUNT 1e9 /* of bandwidth, in Mbit/s, and of CPU */
#define PLACEMENT_MIN_AMOUNT 1e-6
/* The relative error allowed in a sum of amounts, so that 0.1 + 0.2 fits into 0.3. */
#define PLACEMENT_TOLERANCE 1e-11

struct job {
    const struct network *network;
    uint32_t node_count;
    uint32_t link_count;
    struct path_network paths;
    unsigned price;    /* a metric of the graph, for a method to set */
    double *capacity;  /* [link] Mbit/s */
    double *available; /* [link] Mbit/s */
    double *load;      /* [link] Mbit/s that this job has placed */
    uint64_t deadline_ns;
    const atomic_bool *cancel;
};

/* Reads the request's "version" and "time-limit". Free the job whether or not this succeeds. */
bool job_init(struct job *job, const struct placement_setting *setting, const json_t *request,
              struct error *error);
void job_free(struct job *job);

/* 0 once the job is cancelled. */
double job_seconds_left(const struct job *job);
/* Why the job must stop, or NULL if it need not. */
const char *job_stopped(const struct job *job);

/* path_solve() within the job's budget. The query must be well formed. */
struct path_result job_search(const struct job *job, struct path_solver *solver,
                              struct path_query *query);

void path_assign(struct path *path, const uint32_t *links, size_t count);
bool path_has_links(const struct path *path, const uint32_t *links, size_t count);

/* Without the last digits, which hold only the noise of arithmetic. */
json_t *job_number(double value);
json_t *job_describe_limits(const struct job *job, const struct limits *limits);
/* Sets "nodes", "keys" if a link has one, and "metrics": the hops and what is limited. */
void job_describe_path(const struct job *job, json_t *object, uint32_t source,
                       const struct path *path, const struct limits *limits);
/* The power that the interfaces draw under `load` (equation 15 of Chemodanov et al.). */
json_t *job_describe_energy(const struct job *job);
