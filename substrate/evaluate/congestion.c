/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/evaluate/congestion.h"

#include <math.h>

#include "base/clock.h"

/* An arc that a step can make or leave hot: its relative utilisation, and the change in that. */
struct moving_arc {
    double level;
    double slope;
};

void congestion_init(struct congestion *congestion, uint32_t arc_count, const double *capacity)
{
    *congestion = (struct congestion){
        .arc_count = arc_count,
        .capacity = capacity,
        .load = xcalloc(arc_count, sizeof(double)),
        .price = xcalloc(arc_count, sizeof(double)),
        .change = xcalloc(arc_count, sizeof(double)),
        .moving = xcalloc(arc_count, sizeof(struct moving_arc)),
    };
    congestion_focus(congestion, SHARPNESS_LEAST, 1);
}

void congestion_free(struct congestion *congestion)
{
    free(congestion->load);
    free(congestion->price);
    free(congestion->change);
    free(congestion->moving);
}

void congestion_copy(struct congestion *to, const struct congestion *from)
{
    memcpy(to->load, from->load, from->arc_count * sizeof(double));
    memcpy(to->price, from->price, from->arc_count * sizeof(double));
    to->sharpness = from->sharpness;
    to->reference = from->reference;
    to->least = from->least;
    to->most = from->most;
}

static inline double power(const struct congestion *congestion, double level)
{
    if (level < congestion->least)
        return 0;
    level = MIN(level, congestion->most);
    for (unsigned i = 0; i < congestion->sharpness; i++)
        level *= level;
    return level;
}

static inline void price_arc(struct congestion *congestion, uint32_t arc)
{
    double unit = 1 / (congestion->capacity[arc] * congestion->reference);

    congestion->price[arc] = power(congestion, congestion->load[arc] * unit) * unit;
}

void congestion_reprice(struct congestion *congestion)
{
    for (uint32_t arc = 0; arc < congestion->arc_count; arc++)
        price_arc(congestion, arc);
}

void congestion_focus(struct congestion *congestion, unsigned sharpness, double reference)
{
    congestion->sharpness = sharpness;
    congestion->reference = reference > 0 ? reference : 1;
    congestion->least = 1e-12;
    congestion->most = 1e100;
    for (unsigned i = 0; i < sharpness; i++) {
        congestion->least = sqrt(congestion->least);
        congestion->most = sqrt(congestion->most);
    }
    congestion_reprice(congestion);
}

double congestion_maximum(const struct congestion *congestion)
{
    double maximum = 0;

    for (size_t arc = 0; arc < congestion->arc_count; arc++)
        maximum = MAX(maximum, congestion->load[arc] / congestion->capacity[arc]);
    return maximum;
}

static double dot(const double *a, const double *b, size_t count)
{
    double sum = 0;

    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

double congestion_potential(const struct congestion *congestion)
{
    return dot(congestion->price, congestion->load, congestion->arc_count);
}

/*
 * The best step is where the rising arcs cost as much as the falling ones save. The logarithm
 * of that ratio is nearly linear in the step, so Newton's method on it needs few rounds.
 */
static double best_fraction(const struct congestion *congestion, size_t count)
{
    double exponent = 1u << congestion->sharpness, low = 0, high = 1, step = 0;

    for (int round = 0; round < 24; round++) {
        double rate[2] = {0}, growth[2] = {0};

        for (size_t i = 0; i < count; i++) {
            const struct moving_arc *arc = &congestion->moving[i];
            double level = arc->level + step * arc->slope;

            if (level >= congestion->least) {
                double term = power(congestion, level) * fabs(arc->slope);

                rate[arc->slope > 0] += term;
                growth[arc->slope > 0] += term * fabs(arc->slope) / level;
            }
        }
        if (rate[1] < rate[0])
            low = step;
        else
            high = step;
        if (high - low <= 0.02 * high)
            break;

        double next = INFINITY;
        if (rate[0] > 0 && rate[1] > 0) {
            next = step + log(rate[0] / rate[1]) /
                              (exponent * (growth[0] / rate[0] + growth[1] / rate[1]));
            if (next > low && next < high && fabs(next - step) < 0.02 * step)
                return next;
        }
        if (next > low && next < high)
            step = next;
        else
            step = round == 0 ? 1 : (low + high) / 2;
    }
    return low;
}

double congestion_step(struct congestion *congestion)
{
    double *change = congestion->change;
    size_t count = 0;

    for (uint32_t arc = 0; arc < congestion->arc_count; arc++) {
        if (change[arc] == 0)
            continue;

        double unit = 1 / (congestion->capacity[arc] * congestion->reference);
        struct moving_arc moving = {congestion->load[arc] * unit, change[arc] * unit};
        congestion->moving[count] = moving;
        count += moving.level + MAX(moving.slope, 0) >= congestion->least;
    }

    double fraction = best_fraction(congestion, count);
    for (uint32_t arc = 0; arc < congestion->arc_count; arc++) {
        if (change[arc] == 0)
            continue;
        congestion->load[arc] += fraction * change[arc];
        change[arc] = 0;
        price_arc(congestion, arc);
    }
    return fraction;
}

bool solve_out_of_time(const struct solve_limits *limits)
{
    return limits->deadline_ms && clock_ms() >= limits->deadline_ms;
}

enum {
    SWEEPS_PER_ROUND = 3,
    ROUNDS_PER_SHARPNESS = 40
};

/* Prices swing from sweep to sweep; a running mean of them certifies a better bound. */
static void blend_prices(const struct congestion *congestion, double *mean, double weight)
{
    double total = dot(congestion->price, congestion->capacity, congestion->arc_count);

    for (uint32_t arc = 0; total > 0 && arc < congestion->arc_count; arc++)
        mean[arc] += weight * (congestion->price[arc] / total - mean[arc]);
}

struct interval congestion_minimise(struct congestion *congestion,
                                    const struct routing_family *family,
                                    const struct solve_limits *limits)
{
    struct interval found = {0, congestion_maximum(congestion)};
    double *price = xcalloc(congestion->arc_count, sizeof(*price));
    unsigned sharpness = congestion->sharpness, sweeps = 0;

    for (unsigned round = 0; round < limits->rounds && found.upper > 0; round++) {
        double maximum = congestion_maximum(congestion);

        for (int i = 0; i < SWEEPS_PER_ROUND && (i == 0 || !solve_out_of_time(limits)); i++) {
            congestion_focus(congestion, sharpness, maximum);
            family->improve(family->context);
            maximum = congestion_maximum(congestion);
            found.upper = MIN(found.upper, maximum);
            congestion_focus(congestion, sharpness, maximum);
            blend_prices(congestion, price, 3.0 / (3 + sweeps++));
        }

        double bound = family->bound(family->context, price);
        if (limits->progress)
            limits->progress(limits->context, (double)round / limits->rounds);
        found.lower = MIN(MAX(found.lower, bound), found.upper);
        if (found.upper <= found.lower * (1 + limits->tolerance) || solve_out_of_time(limits) ||
            (limits->cutoff > 0 && found.lower > limits->cutoff))
            break;

        /* Sharpen once more of the gap is due to the softness than to unfinished descent. */
        double soft = dot(price, congestion->load, congestion->arc_count);
        if (sharpness < SHARPNESS_MOST && (soft - bound < 0.5 * (maximum - soft) ||
                                           sweeps >= SWEEPS_PER_ROUND * ROUNDS_PER_SHARPNESS)) {
            sharpness++;
            sweeps = 0;
        }
    }
    free(price);
    return found;
}
