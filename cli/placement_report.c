/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "cli/placement_report.h"

#include <stdio.h>

#include "base/log.h"
#include "base/table.h"
#include "cli/command.h"
#include "substrate/paths/path_json.h"

/* Reals are cut to the digits that a person reads, and metrics are spelled out with their names. */
static json_t *cell(json_t *value)
{
    const char *name;
    json_t *number;

    if (json_is_object(value)) {
        json_t *words = json_array();

        json_object_foreach(value, name, number)
            json_array_append_new(words, json_sprintf("%s %g", name, json_number_value(number)));
        return words;
    }
    if (!json_is_real(value))
        return value ? json_incref(value) : json_null();
    return path_json_number(json_real_value(value), 6);
}

/* Adds those keys of an object to a row, and returns the row. */
static json_t *pick(json_t *row, const json_t *object, const char *const *keys)
{
    for (; *keys; keys++)
        json_object_set_new(row, *keys, cell(json_object_get(object, *keys)));
    return row;
}

static json_t *pick_each(const json_t *list, const char *const *keys)
{
    json_t *rows = json_array(), *item;
    size_t i;

    json_array_foreach(list, i, item)
        json_array_append_new(rows, pick(json_object(), item, keys));
    return rows;
}

static void print_rows(json_t *rows, bool more)
{
    table_print(stdout, rows);
    if (more && json_array_size(rows))
        putchar('\n');
    json_decref(rows);
}

void report_columns(const json_t *list, const char *const *keys)
{
    print_rows(pick_each(list, keys), false);
}

static json_t *with_energy(json_t *row, const json_t *answer)
{
    return pick(row, json_object_get(answer, "energy"), KEYS("watts"));
}

static json_t *sum_up_rates(const json_t *answer)
{
    return with_energy(
        pick(json_object(), answer,
             KEYS("method", "paths", "status", "throughput", "least_rate", "mean_hops")),
        answer);
}

/* A row for each path, and one for a flow that has none. */
static void print_rates(const json_t *answer)
{
    json_t *rows = json_array(), *flow;
    size_t i;

    json_array_foreach(json_object_get(answer, "flows"), i, flow) {
        const json_t *paths = json_object_get(flow, "paths");

        for (size_t nth = 0; nth == 0 || nth < json_array_size(paths); nth++) {
            const json_t *path = json_array_get(paths, nth);
            json_t *row = pick(json_object(), nth ? NULL : flow,
                               KEYS("name", "from", "to", "bandwidth", "rate", "state"));

            json_object_set_new(row, "path_rate", cell(json_object_get(path, "rate")));
            json_array_append_new(rows, pick(row, path, KEYS("metrics", "nodes")));
        }
    }
    print_rows(rows, true);
    print_rows(json_pack("[o]", sum_up_rates(answer)), false);
}

static void print_comparison(const json_t *answers)
{
    json_t *rows = json_array(), *answer;
    size_t i;

    json_array_foreach(answers, i, answer)
        json_array_append_new(rows, sum_up_rates(answer));
    print_rows(rows, false);
}

static void print_embedding(const json_t *answer)
{
    print_rows(pick_each(json_object_get(answer, "nodes"), KEYS("name", "router", "cpu")), true);
    print_rows(pick_each(json_object_get(answer, "links"),
                         KEYS("name", "bandwidth", "max", "metrics", "nodes")),
               true);
    print_rows(json_pack("[o]", pick(json_object(), answer,
                                     KEYS("name", "status", "cost", "lower_bound"))),
               false);
}

static void print_sequence(const json_t *answer)
{
    print_rows(pick_each(json_object_get(answer, "embeddings"),
                         KEYS("name", "status", "cost", "lower_bound", "reason")),
               true);
    print_rows(
        json_pack("[o]", with_energy(pick(json_object(), answer, KEYS("acceptance")), answer)),
        false);
}

static bool succeeded(const json_t *answer)
{
    const json_t *comparison = json_object_get(answer, "comparison");

    if (comparison)
        answer = json_array_get(comparison, 0);
    return json_object_get(answer, "nodes") ||
           json_number_value(json_object_get(answer, "throughput")) > 0 ||
           json_number_value(json_object_get(answer, "acceptance")) == 1;
}

int placement_report(const json_t *answer, bool json)
{
    const char *reason = json_string_value(json_object_get(answer, "reason"));

    if (json) {
        command_print_records(answer);
    } else if (json_object_get(answer, "comparison")) {
        print_comparison(json_object_get(answer, "comparison"));
    } else if (json_object_get(answer, "flows")) {
        print_rates(answer);
    } else if (json_object_get(answer, "embeddings")) {
        print_sequence(answer);
    } else if (succeeded(answer)) {
        print_embedding(answer);
    }
    if (reason)
        log_write(succeeded(answer) ? LOG_LEVEL_WARNING : LOG_LEVEL_ERROR, "%s: %s",
                  json_string_value(json_object_get(answer, "status")), reason);
    return succeeded(answer) ? STATUS_DONE : STATUS_FAILED;
}
