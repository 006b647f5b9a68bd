/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Shortest paths under real weights: A*, a search from both ends, and trees towards the targets.
 *
 * The guess of A* is that of Guck et al.: the fewest hops to a target times the least weight of
 * a link. Hop counts depend on the topology alone, so a solver keeps them between queries.
 */
#pragma once

#include "spf/path/blend.h"

/* Larger graphs go without a guess: the hop counts would take too much memory. */
#define SHORTEST_MAX_GUESS_NODES 2048
#define SHORTEST_MAX_TREES (PATH_MAX_DIMENSIONS + 2)

struct visit {
    double distance;
    uint32_t link;
    uint32_t stamp; /* the search's `stamp` once seen, one more once settled */
};

struct tree {
    double *distance;   /* [node] to the nearest target, or INFINITY */
    uint32_t *link;     /* [node] the first link on the way there */
    ARRAY(double) sums; /* [node][dimension] along that way, with TREE_SUMS */
};

struct shortest {
    uint32_t node_count;
    struct visit *visits[2];
    struct real_heap queue[2];
    uint32_t stamp;
    struct tree trees[SHORTEST_MAX_TREES];
    uint16_t **hop_rows[2]; /* [direction][end node][node] */
    uint16_t *spare_row;    /* for several targets; zeros if there is no guess */
    const uint16_t *hops[2];
};

struct shortest *shortest_new(uint32_t node_count);
void shortest_free(struct shortest *shortest);
void shortest_forget_ends(struct shortest *shortest);

static inline bool shortest_has_guess(const struct path_solver *solver)
{
    return solver->node_count <= SHORTEST_MAX_GUESS_NODES;
}

/* [node] a lower bound on the hops that a search in this direction has still to go. */
const uint16_t *shortest_hops(struct path_solver *solver, enum path_order direction);

/* Finds a lightest path and returns it, measured, in the solver's scratch; NULL if none. */
typedef struct path *shortest_fn(struct path_solver *solver, const struct blend *blend);

shortest_fn shortest_astar;
/* Descends by hops, or runs A*, if the guess is good; NULL also if it is not. */
shortest_fn shortest_if_easy;
/* shortest_if_easy(), or else Dijkstra from both ends. */
shortest_fn shortest_meet;

/* The lightest in one dimension. */
struct path *shortest_in(struct path_solver *solver, shortest_fn *find, unsigned dimension);
/*
 * Continues a path to a target by A*, over links that are not banned, and measures it. The
 * blend's tree, if given, takes the place of the guess.
 */
bool shortest_continue(struct path_solver *solver, const struct blend *blend,
                       const struct tree *tree, const bool *banned, struct path *path);

enum tree_flags {
    TREE_SUMS = 1,
};

/* Dijkstra from the targets backwards. The tree lasts until its slot is used again. */
const struct tree *tree_grow(struct path_solver *solver, unsigned slot, const struct blend *blend,
                             unsigned flags);
/* The tree of one dimension, in the slot of that number. */
const struct tree *tree_in(struct path_solver *solver, unsigned dimension, unsigned flags);
/* Continues a path along the tree, which must reach its end, and measures it. */
void tree_follow(const struct path_solver *solver, const struct tree *tree, struct path *path);

static inline const double *tree_sums(const struct path_solver *solver, const struct tree *tree,
                                      uint32_t node)
{
    return tree->sums.items + (size_t)node * solver->dimensions;
}

/* The look-ahead of Li, Harms and Holte: in each dimension, the least that is still to come. */
struct look_ahead {
    const double *least[PATH_MAX_DIMENSIONS]; /* [dimension][node] */
};

/* False if it shows already that there is no path. */
bool look_ahead_init(struct look_ahead *ahead, struct path_solver *solver);

/* The eligibility test, for a path that has these sums on arriving at `node`. */
static inline bool look_ahead_admits(const struct look_ahead *ahead,
                                     const struct path_solver *solver, uint32_t node,
                                     const double *sum)
{
    for (unsigned i = 0; i < solver->dimensions; i++)
        if (sum[i] + ahead->least[i][node] > solver->limit[i])
            return false;
    return ahead->least[PATH_COST][node] < INFINITY;
}
