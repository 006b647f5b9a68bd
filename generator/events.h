/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The generator's recent history: what changed, when and why. Each event is also a line of the
 * log, and the newest thousand are kept in memory for `mcpr-gen --show events` and the API.
 */
#pragma once

#include <jansson.h>

#include "base/array.h"
#include "base/log.h"

enum {
    EVENTS_KEPT = 1000,
};

struct event {
    uint64_t time_ms; /* since 1970 */
    enum log_level level;
    const char *kind;
    char *text;
};

/* Zeroed is empty. */
struct events {
    ARRAY(struct event) ring;
    size_t total; /* ever noted */
};

/* `kind` is a constant: "link", "router", "session", "plan", "service", "role", "settings" or
 * "error". */
void events_note(struct events *events, enum log_level level, const char *kind, const char *format,
                 ...) __attribute__((format(printf, 4, 5)));
#define event_info(events, ...) events_note(events, LOG_LEVEL_INFO, __VA_ARGS__)
#define event_warning(events, ...) events_note(events, LOG_LEVEL_WARNING, __VA_ARGS__)

/* {"events": [{"time", "kind", "level", "text"}], "dropped": a count}, oldest first. */
json_t *events_to_json(const struct events *events);
void events_free(struct events *events);
