/* SPDX-License-Identifier: GPL-2.0-or-later */
/* All that the workers need for a round. Immutable once published, and shared by counting. */
#pragma once

#include "daemon/rib/rib.h"
#include "substrate/plan.h"

/* A plan as this router runs it. */
struct deployment {
    struct refcount references;
    uint64_t serial;
    struct plan *plan; /* NULL for substrate 0 alone */
    size_t carried;    /* how many of its substrates, counting 0 */
    unsigned bank;     /* of tables */
};

/* From the configuration. */
struct job_settings {
    bool alternates;
    unsigned step_ms;
    struct preferred_sources sources;
};

struct job {
    struct refcount references;
    struct snapshot *snapshot;
    struct deployment *deployment;
    struct overrides *overrides;
    struct job_settings settings;
    uint64_t changed_ns; /* when the last change in it arrived */
};

bool job_settings_equal(const struct job_settings *a, const struct job_settings *b);

struct deployment *deployment_take(struct deployment *deployment);
/* These accept NULL. */
void deployment_drop(struct deployment *deployment);
void job_drop(struct job *job);
