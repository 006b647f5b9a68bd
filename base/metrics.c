/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "base/metrics.h"

#include <math.h>
#include <stdarg.h>

#include "base/number.h"
#include "base/text.h"

static const uint64_t bounds_ns[HISTOGRAM_BOUNDS] = {
    100000,    300000,    1000000,    3000000,    10000000,    30000000,
    100000000, 300000000, 1000000000, 3000000000, 10000000000,
};

void histogram_add(struct histogram *histogram, uint64_t duration_ns)
{
    size_t bucket = 0;

    while (bucket < HISTOGRAM_BOUNDS && duration_ns > bounds_ns[bucket])
        bucket++;
    histogram->counts[bucket]++;
    histogram->sum_ns += duration_ns;
}

static void put(struct metrics *metrics, const char *text)
{
    ARRAY_APPEND(metrics->text, text, strlen(text));
}

static void put_number(struct metrics *metrics, double value)
{
    if (isfinite(value))
        put(metrics, number_format(value).text);
    else
        put(metrics, isnan(value) ? "NaN" : value > 0 ? "+Inf" : "-Inf");
}

static void put_label_value(struct metrics *metrics, const char *value)
{
    char *printable = text_printable(value);

    for (const char *at = printable; *at; at++) {
        if (*at == '"' || *at == '\\')
            put(metrics, "\\");
        ARRAY_PUSH(metrics->text, *at);
    }
    free(printable);
}

/* `bound` is the label "le" of a histogram's bucket, or NULL. */
static void put_line(struct metrics *metrics, const char *suffix, va_list labels,
                     const double *bound, double value)
{
    const char *opening = "{", *name;
    va_list copy;

    put(metrics, metrics->family);
    put(metrics, suffix);
    va_copy(copy, labels);
    for (; (name = va_arg(copy, const char *)); opening = ",") {
        put(metrics, opening);
        put(metrics, name);
        put(metrics, "=\"");
        put_label_value(metrics, va_arg(copy, const char *));
        put(metrics, "\"");
    }
    va_end(copy);
    if (bound) {
        put(metrics, opening);
        put(metrics, "le=\"");
        put_number(metrics, *bound);
        put(metrics, "\"");
    }
    put(metrics, bound || *opening == ',' ? "} " : " ");
    put_number(metrics, value);
    put(metrics, "\n");
}

void metrics_family(struct metrics *metrics, const char *name, enum metric_type type,
                    const char *help)
{
    static const char *const types[] = {"counter", "gauge", "histogram"};
    char *head = xasprintf("# HELP %s %s\n# TYPE %s %s\n", name, help, name, types[type]);

    metrics->family = name;
    put(metrics, head);
    free(head);
}

void metrics_sample(struct metrics *metrics, double value, ...)
{
    va_list labels;

    va_start(labels, value);
    put_line(metrics, "", labels, NULL, value);
    va_end(labels);
}

void metrics_histogram(struct metrics *metrics, const struct histogram *histogram, ...)
{
    uint64_t count = 0;
    va_list labels;

    va_start(labels, histogram);
    for (size_t bucket = 0; bucket <= HISTOGRAM_BOUNDS; bucket++) {
        double bound = bucket < HISTOGRAM_BOUNDS ? (double)bounds_ns[bucket] / 1e9 : INFINITY;

        count += histogram->counts[bucket];
        put_line(metrics, "_bucket", labels, &bound, (double)count);
    }
    put_line(metrics, "_sum", labels, NULL, (double)histogram->sum_ns / 1e9);
    put_line(metrics, "_count", labels, NULL, (double)count);
    va_end(labels);
}

void metrics_single(struct metrics *metrics, const char *name, enum metric_type type,
                    const char *help, double value)
{
    metrics_family(metrics, name, type, help);
    metrics_sample(metrics, value, NULL);
}

char *metrics_finish(struct metrics *metrics)
{
    ARRAY_PUSH(metrics->text, '\0');

    char *text = metrics->text.items;
    *metrics = (struct metrics){0};
    return text;
}
