/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The running generator. Everything here belongs to the loop's thread; workers get copies.
 *
 *   sessions/ --reports--> topology/ (live, then dampened) --> network --+--> planning/ --> store
 *             --counters-> demands/ (meter, estimate, drift) ------------+                    |
 *                          topology/ (live) --> services/ --+                                 |
 *   routers, hosts and other generators <------ sessions/ <-+---------------------------------+
 *
 * A front end, such as the control socket, is a table of the functions below.
 */
#pragma once

#include "generator/demands/watch.h"
#include "generator/events.h"
#include "generator/inputs.h"
#include "generator/services/services.h"
#include "generator/sessions/redundancy.h"
#include "generator/sessions/server.h"
#include "generator/store.h"
#include "generator/worker.h"

/* A plan that waits for approval. It is not stored: after a restart it is made again. */
struct proposal {
    struct plan *plan; /* NULL if there is none */
    uint64_t basis;
    struct generate_report report;
    json_t *diff;
};

struct generator {
    struct ev_loop *loop;
    struct inputs inputs;
    struct server server;
    struct store store;
    uint64_t store_edition; /* rises with every save */
    struct services *services;
    struct redundancy redundancy;

    struct topology_report live;    /* the network as it is now */
    struct shared_network *network; /* that plans are made for; NULL until there is one */
    struct shared_network *known;   /* that, and then what has failed and left it; or NULL */
    ev_timer tick;
    double save_due_s;     /* the stored topology is behind; or 0 */
    double first_change_s; /* of the dampened topology since `network` was made of it, or 0 */
    double last_change_s;

    struct watch watch;
    struct worker planner;
    struct proposal proposal;
    bool replan_forced;
    uint64_t planned_network;      /* the digest of the one that was last planned for */
    uint64_t failed_basis;         /* is not tried again */
    struct generate_report report; /* of the last plan made in this run; zeroed before */

    struct events events;
    struct error last_error;
    struct {
        json_int_t plans_made;
        json_int_t planning_errors;
        json_int_t state_errors;
        json_int_t reloads;
        json_int_t reloads_refused;
    } count;
};

/* The network that services and the map use, failed links included. NULL until there is one. */
static inline struct shared_network *generator_known_network(const struct generator *generator)
{
    return generator->known ?: generator->network;
}

/* A standby makes no plans, moves no services, and refuses changes. */
static inline bool generator_is_standby(const struct generator *generator)
{
    return generator->server.standby;
}

/* generator.c. Start with `loop` and `inputs` set, and stop it whether or not it started. */
bool generator_start(struct generator *generator, struct error *error);
void generator_stop(struct generator *generator);
/* Swaps the running inputs for these, which have been read; or refuses and changes nothing. */
bool generator_reload(struct generator *generator, struct inputs *inputs, struct error *error);
/* Makes `network` anew, of the file or of the dampened topology, and reads the demands for it. */
void generator_renew_network(struct generator *generator);
/* Takes failed links out of the known network; see failures_forget(). Gives {"forgotten": [...]}.
 */
json_t *generator_forget(struct generator *generator, const char *one, const char *other,
                         bool dry_run, struct error *error);
/* Replaces the store by another generator's, and serves its plan. */
bool generator_import(struct generator *generator, const char *state, struct error *error);
/* Fails on a standby. */
bool generator_check_active(const struct generator *generator, struct error *error);
/* Writes the store. A failure is noted, and the generator goes on. */
void generator_save(struct generator *generator);
/* Logs it, and keeps it for the status. */
void generator_note_error(struct generator *generator, const struct error *error);

/* planning/. Starts or restarts planning, unless the last plan was made for the same inputs. */
void generator_consider_planning(struct generator *generator);
/* Takes over the matrix and plans for it, but issues the plan only if it is clearly better. */
void generator_plan_for_traffic(struct generator *generator, struct matrix matrix);
/* Takes over a checked plan, stores and issues it, and makes no other until generator_replan(). */
bool generator_impose(struct generator *generator, struct plan *plan, struct error *error);
/* Plans afresh, and ends the hold of a rollback or of an imposed plan. */
bool generator_replan(struct generator *generator, struct error *error);
/* Swaps the current and the previous plan, and makes no other until generator_replan(). */
bool generator_rollback(struct generator *generator, struct error *error);
/* Both end the wait of the proposal; a rejected one is not made again for the same inputs. */
bool generator_approve(struct generator *generator, struct error *error);
bool generator_reject(struct generator *generator, struct error *error);
void generator_drop_proposal(struct generator *generator);
/* A new object: its "digest", "diff" and "plan". Fails if there is none. */
json_t *generator_describe_proposal(const struct generator *generator, struct error *error);
/* The network that generator_replan() would plan for, for the caller to drop; or NULL. */
struct shared_network *generator_newest_network(const struct generator *generator);
struct plan *generator_copy_plan(const struct plan *plan);

/* status.c. A new object; docs/generator.md describes it. */
json_t *generator_status(const struct generator *generator);
