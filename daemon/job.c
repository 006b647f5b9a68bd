/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/job.h"

bool job_settings_equal(const struct job_settings *a, const struct job_settings *b)
{
    return a->alternates == b->alternates && a->step_ms == b->step_ms &&
           prefix_equal(&a->sources.ipv4, &b->sources.ipv4) &&
           prefix_equal(&a->sources.ipv6, &b->sources.ipv6);
}

struct deployment *deployment_take(struct deployment *deployment)
{
    refcount_take(&deployment->references);
    return deployment;
}

void deployment_drop(struct deployment *deployment)
{
    if (!deployment || !refcount_drop(&deployment->references))
        return;
    if (deployment->plan)
        plan_free(deployment->plan);
    free(deployment);
}

void job_drop(struct job *job)
{
    if (!job || !refcount_drop(&job->references))
        return;
    snapshot_drop(job->snapshot);
    deployment_drop(job->deployment);
    overrides_drop(job->overrides);
    free(job);
}
