/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/schedule.h"

#include <math.h>

#include "substrate/optimise/record.h"
#include "substrate/optimise/solve.h"
#include "substrate/optimise/trial.h"

/* Utilisations this close count as equal; guessed demands deserve less care. */
#define TIE 0.001
#define SCENARIO_TIE 0.02

/* The points in the budget at which the phases end at the latest. */
#define BOUND_END 0.2
#define DIVERSITY_END 0.3
#define SCALING_END 0.6
#define RELIEF_END 0.88
#define SEPARATION_END 0.98
/* The parts of the budget that the first weights, and breaking ties, may take. */
#define DRAWING_PART 0.4
#define TIE_PART 0.3

enum {
    FIRST_SHARPNESS = 3,
    LAST_SHARPNESS = 7,
    TIE_SHARPNESS = 9,
    /* The search gives up after this many rounds in a row without a better plan. */
    FRUITLESS_ROUNDS = 40,
};

struct schedule {
    struct search *search;
    struct state *state;
    struct trial *trials; /* [thread] */

    /* Maximum link utilisations, the worst over the matrices. */
    double ecmp;
    double utilisation;
    double lower_bound;
    double tie; /* those that differ by this fraction count as equal */
};

static void aim(struct schedule *schedule, enum goal goal)
{
    struct state *state = schedule->state;

    state->goal = goal;
    for (size_t i = 0; goal == GOAL_SEPARATE && i < state->traffic->destinations.count; i++)
        state->overlaps[i] =
            overlap_measure(&schedule->trials->overlap, i, draft_routes(state->draft, i));
}

static void restore(struct state *state, const struct record *record)
{
    if (record_restore(record, state->draft))
        state_reroute(state);
}

static void find_bound(struct schedule *schedule)
{
    struct solve_limits limits = {.tolerance = TIE / 2,
                                  .rounds = 100,
                                  .deadline_ms = search_deadline(schedule->search, BOUND_END)};
    struct interval found[OPTIMISE_MAX_MATRICES];

    solve_optima(schedule->state->traffic, schedule->state->traffic->matrix_count, &limits, found);
    for (size_t matrix = 0; matrix < schedule->state->traffic->matrix_count; matrix++)
        schedule->lower_bound = fmax(schedule->lower_bound, found[matrix].lower);
}

/* The true maximum utilisation of the state, or any figure above `cutoff` if it is above that. */
static double measure(struct schedule *schedule, double cutoff, double until)
{
    struct solve_limits limits = {.tolerance = schedule->tie / 2,
                                  .rounds = 40,
                                  .deadline_ms = search_deadline(schedule->search, until),
                                  .cutoff = cutoff};

    return solve_splits(schedule->state, &limits);
}

static void relieve(struct schedule *schedule, unsigned sharpness, double until)
{
    struct state *state = schedule->state;
    double gained = 0;

    state_settle(state, sharpness);
    for (unsigned idle = 0;
         idle < search_patience(schedule->search) && search_progress(schedule->search) < until;
         idle++) {
        state_settle(state, sharpness);
        gained += search_nearby(schedule->search, until);
        if (gained > 0.02 / (1u << sharpness))
            gained = idle = 0;
    }
}

static void separate(struct schedule *schedule, double least_gain, double until)
{
    double gained = 0;

    for (unsigned idle = 0;
         idle < search_patience(schedule->search) && search_progress(schedule->search) < until;
         idle++) {
        gained += search_nearby(schedule->search, until);
        if (gained > least_gain)
            gained = idle = 0;
    }
}

static void clear_substrate(struct state *state, size_t substrate)
{
    memcpy(draft_weights(state->draft, substrate), draft_plain(state->draft, substrate),
           state->fabric->arc_count * sizeof(uint32_t));
    state_reroute(state);
}

/* Draws a plain substrate's weights from the prices of the links under the others. */
static void draw_from_prices(struct schedule *schedule, size_t substrate, double until)
{
    unsigned sharpness = FIRST_SHARPNESS + random_below(&schedule->search->random, 3);

    for (int i = 0; i < 6 && (i == 0 || search_progress(schedule->search) < until - 0.05); i++)
        state_settle(schedule->state, sharpness);
    search_afresh(schedule->search, substrate, until);
}

static bool gap_closed(const struct schedule *schedule)
{
    return schedule->utilisation <= schedule->lower_bound * (1 + 2 * schedule->tie);
}

static bool offer(struct schedule *schedule, struct record *best)
{
    double value = measure(schedule, best->value, RELIEF_END + 0.04);
    bool better = value < best->value * (1 - schedule->tie / 2);

    if (value < best->value) {
        record_keep(best, schedule->state->draft, value);
        schedule->utilisation = value;
    }
    return better;
}

/* Descends from a soft maximum to a sharp one, and says whether that made a better plan. */
static bool run_round(struct schedule *schedule, struct record *best, unsigned first, double slice)
{
    bool better = false;

    for (unsigned sharpness = first; sharpness <= LAST_SHARPNESS; sharpness++) {
        double now = search_progress(schedule->search);

        if (gap_closed(schedule) || now >= RELIEF_END)
            break;
        relieve(schedule, sharpness, fmin(now + slice, RELIEF_END));
        better |= offer(schedule, best);
    }
    return better;
}

static void draw_all_from_prices(struct schedule *schedule)
{
    size_t others = schedule->state->substrate_count - 1;
    double start = search_progress(schedule->search);

    aim(schedule, GOAL_RELIEVE);
    for (size_t substrate = 1; substrate <= others; substrate++)
        draw_from_prices(schedule, substrate,
                         start + DRAWING_PART * (double)substrate / (double)others);
}

static void minimise_utilisation(struct schedule *schedule, struct record *best,
                                 unsigned most_fruitless)
{
    struct state *state = schedule->state;
    size_t others = state->substrate_count - 1;

    aim(schedule, GOAL_RELIEVE);
    offer(schedule, best);
    run_round(schedule, best, FIRST_SHARPNESS, 0.1);

    for (unsigned fruitless = 0; fruitless < most_fruitless; fruitless++) {
        if (gap_closed(schedule) || search_progress(schedule->search) >= RELIEF_END)
            break;
        restore(state, best);
        if (random_below(&schedule->search->random, 2)) {
            size_t substrate = 1 + random_below(&schedule->search->random, (uint32_t)others);

            clear_substrate(state, substrate);
            draw_from_prices(schedule, substrate, RELIEF_END);
        }
        if (run_round(schedule, best,
                      FIRST_SHARPNESS - 1 + random_below(&schedule->search->random, 3), 0.05))
            fruitless = 0;
    }
}

/* Lowers the overlap as far as that costs no utilisation. */
static void break_ties(struct schedule *schedule)
{
    struct state *state = schedule->state;
    double ceiling = schedule->utilisation * (1 + schedule->tie / 2);
    double start = search_progress(schedule->search),
           until = fmin(start + TIE_PART, SEPARATION_END);

    if (start >= until)
        return;
    measure(schedule, 0, SEPARATION_END);
    state->ceilings = xcalloc(state->traffic->matrix_count, sizeof(double));
    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++) {
        struct split *split = &state->splits[matrix];

        if (congestion_maximum(&split->congestion) > state->ecmp[matrix])
            split_set_shares(split, (const double[PLAN_MAX_SUBSTRATES]){1});
        state->ceilings[matrix] = fmin(ceiling, state->ecmp[matrix] * (1 + 1e-7));
        congestion_focus(&split->congestion, TIE_SHARPNESS, state->ceilings[matrix]);
    }
    aim(schedule, GOAL_SEPARATE);
    for (size_t substrate = 1; substrate < state->substrate_count; substrate++)
        if (search_progress(schedule->search) < (start + until) / 2)
            search_afresh(schedule->search, substrate, (start + until) / 2);
    separate(schedule, 0.002, until);

    /* A split that is above the ceiling was not solved to the end, and no move was made on it. */
    double reached = state_utilisation(state);
    if (reached <= ceiling)
        schedule->utilisation = reached;
}

static void plan_for_demands(struct schedule *schedule)
{
    struct state *state = schedule->state;
    struct record best = {0};

    for (size_t matrix = 0; matrix < state->traffic->matrix_count; matrix++)
        schedule->ecmp = fmax(schedule->ecmp, state->ecmp[matrix]);
    schedule->utilisation = schedule->ecmp;
    schedule->tie = TIE;
    find_bound(schedule);
    if (state->substrate_count == 1)
        return;

    record_keep(&best, state->draft, schedule->ecmp);
    if (!gap_closed(schedule)) {
        draw_all_from_prices(schedule);
        minimise_utilisation(schedule, &best, FRUITLESS_ROUNDS);
    }
    restore(state, &best);
    break_ties(schedule);
    free(best.weights);
}

static void minimise_overlap(struct schedule *schedule)
{
    struct state *state = schedule->state;
    size_t others = state->substrate_count - 1;
    struct record best = {.value = INFINITY};

    aim(schedule, GOAL_SEPARATE);
    for (size_t substrate = 1; substrate <= others; substrate++)
        search_afresh(schedule->search, substrate,
                      DIVERSITY_END / 2 * (double)substrate / (double)others);
    for (unsigned fruitless = 0; fruitless < FRUITLESS_ROUNDS / 2; fruitless++) {
        separate(schedule, 1e-4, DIVERSITY_END);

        double value = state_overlap(state);
        if (value < best.value * (1 - 1e-4))
            fruitless = 0;
        if (value < best.value || !best.weights)
            record_keep(&best, state->draft, value);
        restore(state, &best);
        if (search_progress(schedule->search) >= DIVERSITY_END)
            break;

        size_t substrate = 1 + random_below(&schedule->search->random, (uint32_t)others);
        clear_substrate(state, substrate);
        aim(schedule, GOAL_SEPARATE);
        search_afresh(schedule->search, substrate, DIVERSITY_END);
    }
    restore(state, &best);
    free(best.weights);
}

/* Scales each matrix so that its optimum is 1, to make them count alike. False if time is short. */
static bool scale_scenarios(struct schedule *schedule, struct traffic *traffic)
{
    struct state *state = schedule->state;
    struct solve_limits limits = {.tolerance = SCENARIO_TIE / 2,
                                  .rounds = 30,
                                  .deadline_ms = search_deadline(schedule->search, SCALING_END)};
    struct interval found[OPTIMISE_MAX_MATRICES];

    if (search_progress(schedule->search) >= SCALING_END)
        return false;
    solve_optima(traffic, traffic->matrix_count, &limits, found);
    for (size_t matrix = 0; matrix < traffic->matrix_count; matrix++) {
        /* A matrix that there was no time for is dropped. */
        double factor = found[matrix].upper > 0 ? 1 / found[matrix].upper : 0;

        traffic_scale(traffic, matrix, factor);
        split_set_shares(&state->splits[matrix], (const double[PLAN_MAX_SUBSTRATES]){1});
        state->ecmp[matrix] *= factor;
        schedule->ecmp = fmax(schedule->ecmp, state->ecmp[matrix]);
    }
    schedule->lower_bound = 1;
    schedule->utilisation = schedule->ecmp;
    return true;
}

static void plan_for_scenarios(struct schedule *schedule, struct traffic *traffic)
{
    struct state *state = schedule->state;
    struct record best = {0};

    schedule->tie = SCENARIO_TIE;
    minimise_overlap(schedule);
    /* That is not given up for the sake of guesses. */
    if (overlap_is_ideal(&schedule->trials->overlap, state->draft->routes))
        return;
    if (!scale_scenarios(schedule, traffic))
        return;
    record_keep(&best, state->draft, schedule->ecmp);
    minimise_utilisation(schedule, &best, 2);
    restore(state, &best);
    break_ties(schedule);
    free(best.weights);
}

static void propose(const void *context, struct move *move, struct random *random)
{
    state_propose(((const struct schedule *)context)->state, move, random);
}

static double *avoid(const void *context, size_t substrate)
{
    return state_avoid(((const struct schedule *)context)->state, substrate);
}

static double try(void *context, const struct move *move, unsigned thread)
{
    return trial_run(&((struct schedule *)context)->trials[thread], move);
}

static void commit(void *context)
{
    struct schedule *schedule = context;

    trial_commit(schedule->trials, schedule->state);
}

void schedule_run(struct search *search, struct traffic *guesses, struct generate_report *report)
{
    unsigned threads = search_thread_count();
    struct state state;
    struct schedule schedule = {search, &state, .trials = xcalloc(threads, sizeof(struct trial))};

    state_init(&state, search->draft);
    for (unsigned i = 0; i < threads; i++)
        trial_init(&schedule.trials[i], &state);
    search->objective = (struct objective){propose, avoid, try, commit, &schedule};
    if (guesses) {
        plan_for_scenarios(&schedule, guesses);
    } else {
        plan_for_demands(&schedule);
        report->ecmp_utilisation = schedule.ecmp;
        report->plan_utilisation = schedule.utilisation;
        report->lower_bound = fmin(schedule.lower_bound, schedule.utilisation);
    }
    search->objective = (struct objective){0};
    for (unsigned i = 0; i < threads; i++)
        trial_free(&schedule.trials[i]);
    free(schedule.trials);
    state_free(&state);
}
