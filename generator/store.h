/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What the generator keeps across restarts, in one versioned file that is replaced atomically:
 * the current and the previous plan, and what the last one was made for.
 */
#pragma once

#include "generator/demands/matrix.h"
#include "generator/topology/dampened.h"
#include "substrate/plan.h"

/* Zeroed is empty, and keeps nothing. */
struct store {
    char *path;
    int lock; /* on the folder, if there is a path */

    uint64_t serial;   /* rises with every change of plan, a rollback included */
    uint64_t revision; /* of the current plan; see revision.h */
    struct plan *current;
    struct plan *previous;
    uint64_t basis; /* a digest of all that went into the last planning */
    bool pinned;    /* by a rollback, or */
    bool imposed;   /* because the operator gave the current plan */
    struct dampened topology;
    matrix_list demands;
};

/*
 * Locks the folder and reads its file. A damaged one is set aside with a warning. One from a
 * later release is an error, and stays as it is.
 */
bool store_open(struct store *store, const char *folder, struct error *error);
void store_close(struct store *store);

bool store_save(const struct store *store, struct error *error);

/* The file's content, for the caller to free. */
char *store_export(const struct store *store);
/* Replaces all that the store holds by what another exported, or changes nothing. */
bool store_import(struct store *store, const char *text, struct error *error);
