/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/events.h"

#include <stdarg.h>

#include "base/error.h"
#include "channel/printable.h"
#include "generator/revision.h"

void events_note(struct events *events, enum log_level level, const char *kind, const char *format,
                 ...)
{
    size_t at = events->total++ % EVENTS_KEPT;
    struct error text;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text.message, sizeof(text.message), format, arguments);
    va_end(arguments);
    log_write(level, "%s", text.message);
    ARRAY_EXTEND(events->ring, at + 1);
    free(events->ring.items[at].text);
    events->ring.items[at] = (struct event){wall_clock_ms(), level, kind, xstrdup(text.message)};
}

static json_t *time_json(uint64_t time_ms)
{
    time_t seconds = (time_t)(time_ms / 1000);
    char text[32];
    struct tm parts;

    strftime(text, sizeof(text), "%FT%T", gmtime_r(&seconds, &parts));
    return json_sprintf("%s.%03uZ", text, (unsigned)(time_ms % 1000));
}

json_t *events_to_json(const struct events *events)
{
    size_t dropped = events->total - events->ring.count;
    json_t *rows = json_array();

    for (size_t i = dropped; i < events->total; i++) {
        const struct event *event = &events->ring.items[i % EVENTS_KEPT];
        const char *level = event->level == LOG_LEVEL_ERROR     ? "error"
                            : event->level == LOG_LEVEL_WARNING ? "warning"
                                                                : "info";

        json_array_append_new(rows, json_pack("{so ss ss so}", "time", time_json(event->time_ms),
                                              "kind", event->kind, "level", level, "text",
                                              printable_json(event->text)));
    }
    return json_pack("{so sI}", "events", rows, "dropped", (json_int_t)dropped);
}

void events_free(struct events *events)
{
    ARRAY_EACH(event, events->ring)
        free(event->text);
    ARRAY_FREE(events->ring);
}
