/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What an algorithm sees: one query reduced to non-negative weights on the usable links.
 *
 * The dimensions are the objectives and then the other metrics that have a limit on their sum.
 * Limits on bottlenecks have removed links and do not appear. The source is never a target.
 *
 * A constrained search has the cost in dimension 0 and hands every path it finds to
 * solver_offer(). limit[0] falls as paths come in: it is the most that a path may cost and still
 * be an improvement, so one test against `limit` prunes both by feasibility and by bound.
 */
#pragma once

#include "spf/path/labels.h"

/* The names that the literature gives to the dimensions of a problem with one limit. */
enum {
    PATH_COST,
    PATH_DELAY
};

/* The usable links in one direction, in compressed rows as in struct graph. */
struct side {
    const uint32_t *first;
    const uint32_t *head;
    const uint32_t *link;
    const double *weight[PATH_MAX_DIMENSIONS];
};

/* Declares `arc`, each arc that leaves the node in turn. */
/* NOLINTBEGIN(bugprone-macro-parentheses): a variable's name cannot be parenthesised */
#define SIDE_EACH(arc, side, node)                                                  \
    for (uint32_t arc = (side)->first[node], arc##_end = (side)->first[(node) + 1]; \
         arc < arc##_end; arc++)
/* NOLINTEND(bugprone-macro-parentheses) */

struct path_solver {
    const struct path_graph *graph;
    uint32_t node_count;

    const struct path_query *query;
    const double *parameters;
    struct side side[2];
    uint32_t source;
    ARRAY(uint32_t) targets;
    bool *is_target; /* [node] */
    unsigned dimensions;
    const struct path_metric *metric[PATH_MAX_DIMENSIONS];
    double limit[PATH_MAX_DIMENSIONS]; /* with the tolerance added; INFINITY for none */

    uint32_t wanted;          /* how many paths */
    ARRAY(struct path) paths; /* the first `found` are the answer so far; the rest are spare */
    size_t found;
    double floor; /* no feasible path costs less, other than those found */

    uint64_t deadline_ns;
    size_t byte_budget;
    size_t bytes; /* in use outside the labels */
    uint32_t ticks;
    bool over_budget;
    uint64_t labels_made;     /* in stores that have since been cleared */
    uint64_t looked_ahead_ns; /* when the last look-ahead was ready; papers time from there */

    /* Workspace. */
    struct path scratch;
    uint32_t *marks;    /* [node] for an algorithm, which leaves them zero again */
    uint32_t *position; /* [node] the same, for solver_simplify() */
    ARRAY(struct labels *) stores;
    size_t stores_used;
    ARRAY(uint32_t) filtered_rows[2];
    ARRAY(double) filtered_weights[2];
    ARRAY(bool) usable;
    struct front solutions;
    struct front classes; /* see blend_classes() */
    uint64_t class_revisions[2];
    struct shortest *shortest;
    struct path_solver *nested;
};

/* Sets the solver up for a query that passed path_query_check(). */
void solver_pose(struct path_solver *solver, const struct path_query *query);
/* Narrows the posed query to the links that are not `banned`; NULL lifts that again. */
void solver_ban(struct path_solver *solver, const bool *banned);
void solver_set_ends(struct path_solver *solver, uint32_t source, const uint32_t *targets,
                     size_t target_count);
/* A second solver on the same graph, for sub-problems. */
struct path_solver *solver_nested(struct path_solver *solver);

/* The nth store of labels, emptied. */
struct labels *solver_labels(struct path_solver *solver, size_t nth);
uint64_t solver_label_count(const struct path_solver *solver);

/* Fills path->sum. */
void solver_measure(const struct path_solver *solver, struct path *path);
/* Stores a copy, without loops and ending at its first target, as the last path found. */
struct path *solver_keep(struct path_solver *solver, const struct path *path);
/* Keeps a measured walk if it is within all limits, limit[0] included. */
bool solver_offer(struct path_solver *solver, const struct path *path);
/* The same for the walk of a forward label at a target. */
bool solver_offer_label(struct path_solver *solver, const struct labels *labels, uint32_t label);

bool solver_check_budget(struct path_solver *solver);

/* Every loop that can run for more than polynomial time asks this once a turn. */
static inline bool solver_spent(struct path_solver *solver)
{
    return solver->over_budget || (++solver->ticks % 64 == 0 && solver_check_budget(solver));
}

/* Whether sums are within the limits that the query set. */
static inline bool solver_feasible(const struct path_solver *solver, const double *sum)
{
    for (unsigned i = 1; i < solver->dimensions; i++)
        if (sum[i] > solver->limit[i])
            return false;
    return true;
}

static inline bool solver_improves(const struct path_solver *solver, const double *sum)
{
    return sum[PATH_COST] <= solver->limit[PATH_COST] && solver_feasible(solver, sum);
}

/* Notes a lower bound on the cost. True if that leaves nothing to look for. */
static inline bool solver_bound(struct path_solver *solver, double floor)
{
    solver->floor = MAX(solver->floor, floor);
    return solver->floor > solver->limit[PATH_COST];
}

/* The empty path that algorithms build their candidates in. */
static inline struct path *solver_scratch(struct path_solver *solver)
{
    solver->scratch.links.count = 0;
    return &solver->scratch;
}

static inline uint32_t solver_path_end(const struct path_solver *solver, const struct path *path)
{
    size_t count = path->links.count;

    return count ? solver->graph->end[PATH_FORWARD][path->links.items[count - 1]] : solver->source;
}

UNROLLED void side_extend(const struct side *side, uint32_t arc, const double *from, double *to,
                          unsigned dimensions)
{
    for (unsigned i = 0; i < dimensions; i++)
        to[i] = from[i] + side->weight[i][arc];
}

/* The label that follows `parent` over an arc. */
static inline struct label side_label(const struct side *side, uint32_t arc, uint32_t parent)
{
    return (struct label){side->head[arc], parent, side->link[arc]};
}
