/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Paths for a request in what the ledger has left, and the reason when there is none. Nothing
 * here reserves. A link that has no value for a metric that the request names is not used, since
 * nothing could be promised of it; only a missing loss counts as none.
 */
#pragma once

#include "generator/services/terms.h"

/* Each of these fills an empty path, and leaves it empty if it fails. */

/* The request's own path, if it has room and is within the limits. */
bool search_given(struct ledger *ledger, const struct service_request *request, struct path *path,
                  struct objection *objection);
bool search_best(struct ledger *ledger, const struct service_request *request, struct path *path,
                 struct objection *objection);
/*
 * Among the paths that have the bandwidth, the best in `metric`, whatever the limits. It fails too
 * if that is no better than `incumbent`, which may be empty.
 */
bool search_nearest(struct ledger *ledger, const struct service_request *request,
                    const char *metric, const struct path *incumbent, struct path *path);

/* The body for services_choices(), or NULL. */
json_t *search_choices(struct ledger *ledger, const struct service_request *request,
                       struct objection *objection);
