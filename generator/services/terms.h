/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Whether one path meets the terms of a request, and the words for why it does not. */
#pragma once

#include "generator/services/ledger.h"
#include "generator/services/services.h"

struct objection {
    enum service_outcome outcome;
    char limit[64]; /* for SERVICE_NOT_ADMITTED */
    struct error error;
};

/* Sets the outcome to SERVICE_NOT_ADMITTED, puts the limit before the message, and is false. */
bool objection_raise(struct objection *objection, const char *limit, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

bool terms_check_up(const struct ledger *ledger, const struct path *path,
                    struct objection *objection);
/* Whether packets get through, even if a link is drained. False for an empty path. */
bool terms_path_forwards(const struct ledger *ledger, const struct path *path);
/* Beside what is reserved. */
bool terms_check_room(const struct ledger *ledger, const struct service_request *request,
                      const struct path *path, struct objection *objection);
bool terms_check_limits(struct ledger *ledger, const struct service_request *request,
                        const struct path *path, struct objection *objection);
/* The router that the link leaves. */
bool terms_router_is_full(const struct ledger *ledger, const struct service_request *request,
                          uint32_t link);

/* Whether every link has a value, whatever its attributes. */
bool terms_always_known(const char *name);
/* Links without a value get 0. A misspelt name is refused; delay may merely be unconfigured. */
bool terms_load_metric(struct ledger *ledger, const char *name, unsigned *metric,
                       struct error *error);
/* NAN if some link of the path has no value. */
double terms_value(struct ledger *ledger, const char *name, const struct path *path);

/* A new array: hops, and the metrics that the request names. */
json_t *terms_metric_names(const struct service_request *request);
/* Adds delay to the names, and gives a new object of those whose values are known. */
json_t *terms_measure(struct ledger *ledger, json_t *names, const struct path *path);
