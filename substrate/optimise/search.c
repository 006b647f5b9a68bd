/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/search.h"

#include <math.h>

#include "base/clock.h"
#include "base/cpu.h"

#define LEAST_GAIN 1e-9

void search_init(struct search *search, struct draft *draft, const struct generation *generation,
                 uint64_t start_ms, double seconds)
{
    *search = (struct search){
        .draft = draft,
        .generation = generation,
        .start_ms = start_ms,
        .seconds = seconds,
        .random = {generation->options->seed},
    };
}

void search_free(struct search *search)
{
    for (size_t i = 0; i < SEARCH_BATCH; i++)
        ARRAY_FREE(search->batch[i].move.changes);
}

unsigned search_thread_count(void)
{
    return MIN(cpu_count(), SEARCH_BATCH);
}

double search_progress(struct search *search)
{
    uint64_t steps = search->generation->options->steps;
    double done = 0;

    if (search->seconds > 0)
        done = (double)(clock_ms() - search->start_ms) / 1000 / search->seconds;
    if (steps > 0)
        done = fmax(done, (double)search->steps / (double)steps);
    done = fmin(done, 1);
    search->stopped = search->stopped || !generation_continue(search->generation, done);
    return search->stopped ? 1 : done;
}

uint64_t search_deadline(const struct search *search, double spent)
{
    if (search->stopped)
        return search->start_ms;
    return search->seconds > 0 ? search->start_ms + (uint64_t)(spent * search->seconds * 1000) : 0;
}

static bool out_of_time(const struct search *search)
{
    uint64_t deadline = search_deadline(search, search->until);

    return deadline && clock_ms() >= deadline;
}

unsigned search_patience(const struct search *search)
{
    const struct draft *draft = search->draft;

    return 4 +
           (unsigned)sqrt((double)draft->fabric->arc_count * (double)draft->substrate_count) / 3;
}

static void try_candidate(void *context, size_t index, unsigned thread)
{
    struct search *search = context;
    const struct objective *objective = &search->objective;
    struct candidate *candidate = &search->batch[index];

    candidate->gain = -INFINITY;
    /* However short the time, a substrate gets one set of weights of its own. */
    if (out_of_time(search) && (index > 0 || !search->afresh))
        return;
    if (search->afresh)
        move_afresh(&candidate->move, search->draft, search->afresh, search->avoid, index == 0,
                    &candidate->random);
    else
        objective->nearby(objective->context, &candidate->move, &candidate->random);
    candidate->gain = objective->try(objective->context, &candidate->move, thread);
}

static struct candidate *best_candidate(struct search *search)
{
    struct candidate *best = search->batch;

    for (size_t i = 1; i < SEARCH_BATCH; i++)
        if (search->batch[i].gain > best->gain)
            best = &search->batch[i];
    return best->gain > LEAST_GAIN ? best : NULL;
}

static double run_batch(struct search *search, size_t afresh, double until)
{
    const struct objective *objective = &search->objective;
    struct candidate *best;
    double gained = 0;

    search->afresh = afresh;
    search->until = until;
    for (size_t i = 0; i < SEARCH_BATCH; i++)
        search->batch[i].random.state = random_next(&search->random);
    cpu_parallel_for(SEARCH_BATCH, try_candidate, search);
    search->steps += SEARCH_BATCH;

    while ((best = best_candidate(search))) {
        double gain = objective->try(objective->context, &best->move, 0);

        best->gain = -INFINITY;
        if (gain > LEAST_GAIN) {
            objective->commit(objective->context);
            gained += gain;
        }
        if (afresh || out_of_time(search))
            break;
    }
    return gained;
}

void search_afresh(struct search *search, size_t substrate, double until)
{
    search->avoid = search->objective.avoid(search->objective.context, substrate);
    run_batch(search, substrate, until);
    free(search->avoid);
}

double search_nearby(struct search *search, double until)
{
    return run_batch(search, 0, until);
}
