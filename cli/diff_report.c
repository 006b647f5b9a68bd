/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "cli/diff_report.h"

#include <stdbool.h>
#include <string.h>

#include "base/array.h"
#include "base/log.h"
#include "base/table.h"

static const char *text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key)) ?: "";
}

/* With assumed demands only ratios mean anything, so `unit` is then the hottest link before. */
static json_t *cell(const json_t *value, double unit)
{
    if (json_is_object(value))
        return json_sprintf("%.1f%% (%s > %s)",
                            100 * json_number_value(json_object_get(value, "utilisation")) / unit,
                            text_at(value, "source"), text_at(value, "target"));
    return json_is_number(value) ? json_sprintf("%.4g", json_number_value(value)) : json_null();
}

void diff_report_print(const json_t *answer)
{
    static const char *const figures[][2] = {
        {"substrates", "substrates"},
        {"hottest_link", "hottest link"},
        {"worst_failure", "after the worst failure (of)"},
        {"mean_delay", "mean delay, ms"},
        {"mean_hops", "mean hops"},
    };
    const json_t *diff = json_object_get(answer, "diff");
    const json_t *before = json_object_get(diff, "before"), *after = json_object_get(diff, "after");
    double hottest =
        json_number_value(json_object_get(json_object_get(before, "hottest_link"), "utilisation"));
    bool relative = strcmp(text_at(diff, "demands"), "assumed") == 0 && hottest > 0;

    printf("plan %s\n", text_at(answer, "digest"));
    if (!before) {
        log_warning("its effect is unknown: %s",
                    json_is_object(diff) ? text_at(diff, "error") : "there is no network yet");
        return;
    }

    json_t *rows = json_array();

    printf("%lld weights change, and %.1f%% of the load moves to other links\n\n",
           json_integer_value(json_object_get(diff, "weights_changed")),
           100 * json_number_value(json_object_get(diff, "traffic_moved")));
    for (size_t i = 0; i < LENGTH_OF(figures); i++)
        json_array_append_new(
            rows,
            json_pack("{ss so so}", "figure", figures[i][1], "before",
                      cell(json_object_get(before, figures[i][0]), relative ? hottest : 1), "after",
                      cell(json_object_get(after, figures[i][0]), relative ? hottest : 1)));
    table_print(stdout, rows);
    if (relative)
        puts("\nThe demands are assumed, so loads are relative to the hottest link before.");
    json_decref(rows);
}
