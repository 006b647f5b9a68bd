/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/spread/spread.h"

#include <math.h>

#include "base/clock.h"
#include "base/log.h"
#include "substrate/evaluate/shape.h"
#include "substrate/optimise/record.h"
#include "substrate/optimise/solve.h"
#include "substrate/optimise/spread/attempt.h"
#include "substrate/optimise/spread/shares.h"

/* The weight of the given matrices against their variations. */
#define GIVEN_WEIGHT 0.4
/* The most numbers that the variations may take together with the given demands. */
#define MOST_VARIED_DEMANDS 16000000
/* The penalty starts low, so that the search can pass through plans that are a little unsafe. */
#define FIRST_PENALTY 0.2
#define MOST_PENALTY 1000
/* A plan must be this much cheaper to count as progress. */
#define TIE 0.001

/* The parts of the budget that the bound, the first weights and one descent may take. */
#define BOUND_PART 0.1
#define DRAWING_PART 0.4
#define DESCENT_PART 0.1

/* Destinations times routers times substrates that can be audited for each second of budget. */
#define AUDITED_PER_SECOND 50000
#define LEAST_AUDITED 500000

enum {
    FIRST_SHARPNESS = 3,
    LAST_SHARPNESS = 7,
    JUDGING_SHARPNESS = 10,
    STEPS_BEFORE_DRAWING = 100, /* of the shares */
    STEPS_BETWEEN_BATCHES = 4,
    MOST_WATCHED = 24,
    WATCHED_AT_ONCE = 4, /* after one audit: to mend the worst failures often mends the rest */
    MOST_REPAIRS = 8,    /* audits in one round */
    /* The search gives up after this many rounds in a row without a better plan. */
    FRUITLESS_ROUNDS = 20,
};

struct planner {
    struct search *search;
    struct cost cost;
    struct audit audit;
    double audit_part; /* of the time, that the last audit took */
    struct record best;
    int best_shares[PLAN_MAX_SUBSTRATES];
    struct audited_failure best_failure; /* its worst; `utilisation` is NAN if that is not known */
};

void spread_vary(struct traffic *traffic, uint64_t seed)
{
    size_t given = traffic->matrix_count, pairs = 1;
    struct random random = {seed};

    ARRAY_EACH(to, traffic->destinations)
        pairs += to->source_count;

    size_t width = MIN(COST_USUAL_WIDTH, MOST_VARIED_DEMANDS / pairs);
    if (width / given < 4) /* so few would mislead more than they hedge */
        return;
    traffic_vary(traffic, width / given - 1, 0.5, &random);
}

/* The point in the budget that leaves time to audit the last plan. */
static double end_of_search(const struct planner *planner)
{
    return 0.97 - 1.2 * planner->audit_part;
}

static bool has_time(const struct planner *planner)
{
    return search_progress(planner->search) < end_of_search(planner);
}

static void sharpen(struct planner *planner, unsigned sharpness)
{
    planner->cost.sharpness = sharpness;
    cost_update(&planner->cost);
}

static void descend(struct planner *planner, unsigned sharpness)
{
    struct search *search = planner->search;
    double until = fmin(search_progress(search) + DESCENT_PART, end_of_search(planner));
    double gained = 0;

    sharpen(planner, sharpness);
    for (unsigned idle = 0; idle < search_patience(search) && search_progress(search) < until;
         idle++) {
        shares_adapt(&planner->cost, STEPS_BETWEEN_BATCHES, &search->random);
        gained += search_nearby(search, until);
        if (gained > 0.02 / (1u << sharpness))
            gained = idle = 0;
    }
}

/* Draws a plain substrate's weights from the prices of the links under the others. */
static void draw_from_prices(struct planner *planner, size_t substrate, double until)
{
    sharpen(planner, FIRST_SHARPNESS + random_below(&planner->search->random, 2));
    shares_adapt(&planner->cost, STEPS_BEFORE_DRAWING, &planner->search->random);
    search_afresh(planner->search, substrate, until);
}

/* `audited` says that the last audit was of these weights and shares. */
static void keep(struct planner *planner, bool audited)
{
    planner->best_failure =
        audited ? audit_worst(&planner->audit) : (struct audited_failure){.utilisation = NAN};
    record_keep(&planner->best, planner->cost.draft, cost_total(&planner->cost));
    memcpy(planner->best_shares, planner->cost.shares, sizeof(planner->best_shares));
}

static void note_audit_time(struct planner *planner, uint64_t began_ms, double factor)
{
    if (planner->search->seconds > 0)
        planner->audit_part =
            fmin(factor * (double)(clock_ms() - began_ms) / 1000 / planner->search->seconds, 0.4);
}

/*
 * Keeps the weights if with safe shares they make the best plan so far. Says whether they have
 * failures that are worth mending; the audit then holds them.
 */
static bool offer(struct planner *planner)
{
    struct cost *cost = &planner->cost;
    struct random *random = &planner->search->random;
    bool penalised = cost_total(cost) > cost->situations.items->cost;
    int wanted[PLAN_MAX_SUBSTRATES];

    memcpy(wanted, cost->shares, sizeof(wanted));
    cost->sharpness = JUDGING_SHARPNESS;
    shares_settle(cost, NULL, random);
    if (!penalised && cost_total(cost) >= planner->best.value)
        return false;

    uint64_t began_ms = clock_ms();
    audit_plan(&planner->audit, cost);
    note_audit_time(planner, began_ms, 1);

    bool safe = audit_admits(&planner->audit, cost->draft->substrate_count, cost->shares);
    if (!safe)
        shares_settle(cost, &planner->audit, random);
    if (cost_total(cost) < planner->best.value)
        keep(planner, safe);
    memcpy(cost->shares, wanted, sizeof(wanted));
    cost_update(cost);
    return !safe || penalised;
}

static bool is_watched(const struct cost *cost, uint32_t arc)
{
    ARRAY_EACH(situation, cost->situations)
        if (situation->failed == arc)
            return true;
    return false;
}

/* Each watched failure has routes of its own. The oldest that is within its limit gives way. */
static bool make_room(struct cost *cost)
{
    const struct draft *draft = cost->draft;
    size_t routes =
        draft->traffic->destinations.count * draft->fabric->node_count * draft->substrate_count;

    if (cost->situations.count <= MIN(MOST_WATCHED, TRAFFIC_MAX_ROUTES / 4 / routes))
        return true;
    for (size_t i = 1; i < cost->situations.count; i++) {
        if (cost->situations.items[i].cost == 0) {
            cost_unwatch(cost, i);
            return true;
        }
    }
    return false;
}

/* Watches the worst failures that the audit found. A watched one that is still bad costs more. */
static void heed_audit(struct planner *planner)
{
    struct cost *cost = &planner->cost;
    unsigned added = 0;
    bool unheeded = false;

    ARRAY_EACH(failure, planner->audit.failures) {
        if (failure->excess <= 1 + 2 * COST_SLACK)
            break;
        if (is_watched(cost, failure->arc))
            unheeded = true;
        else if (added++ < WATCHED_AT_ONCE && make_room(cost))
            cost_watch(cost, failure->arc);
    }
    if (unheeded || added == 0)
        cost->penalty = fmin(4 * cost->penalty, MOST_PENALTY);
}

/* Descends from a soft maximum to a sharp one, and then mends the failures that are too bad. */
static void run_round(struct planner *planner, unsigned first)
{
    for (unsigned sharpness = first; sharpness <= LAST_SHARPNESS; sharpness++)
        descend(planner, sharpness);
    for (int repairs = 0; offer(planner) && repairs < MOST_REPAIRS && has_time(planner);
         repairs++) {
        heed_audit(planner);
        descend(planner, LAST_SHARPNESS - 1);
    }
}

static void restore_best(struct planner *planner, size_t cleared)
{
    struct draft *draft = planner->cost.draft;
    bool changed = record_restore(&planner->best, draft);

    if (cleared)
        memcpy(draft_weights(draft, cleared), draft_plain(draft, cleared),
               draft->fabric->arc_count * sizeof(uint32_t));
    memcpy(planner->cost.shares, planner->best_shares, sizeof(planner->best_shares));
    if (changed || cleared)
        cost_reroute(&planner->cost);
    else
        cost_update(&planner->cost);
}

static void minimise_cost(struct planner *planner)
{
    struct search *search = planner->search;
    struct cost *cost = &planner->cost;
    uint32_t others = (uint32_t)cost->draft->substrate_count - 1;
    double start = search_progress(search);

    sharpen(planner, JUDGING_SHARPNESS);
    keep(planner, true);
    cost->penalty = FIRST_PENALTY;
    for (size_t substrate = 1; substrate <= others; substrate++)
        draw_from_prices(planner, substrate, start + DRAWING_PART * (double)substrate / others);
    run_round(planner, FIRST_SHARPNESS);

    for (unsigned fruitless = 0; fruitless < FRUITLESS_ROUNDS && has_time(planner); fruitless++) {
        size_t redrawn =
            random_below(&search->random, 2) ? 1 + random_below(&search->random, others) : 0;
        double before = planner->best.value;

        cost->penalty = fmax(cost->penalty / 16, FIRST_PENALTY);
        restore_best(planner, redrawn);
        if (redrawn)
            draw_from_prices(planner, redrawn, end_of_search(planner));
        run_round(planner, FIRST_SHARPNESS - 1 + random_below(&search->random, 3));
        if (planner->best.value < before - TIE)
            fruitless = 0;
    }
    while (cost->situations.count > 1)
        cost_unwatch(cost, 1);
    restore_best(planner, 0);
}

/* All failures, unless the network is too large for its budget of time. */
static size_t failures_to_audit(const struct search *search)
{
    const struct draft *draft = search->draft;
    double work = (double)draft->traffic->destinations.count * draft->fabric->node_count *
                  (double)draft->substrate_count;
    double allowed = fmax(search->seconds * AUDITED_PER_SECOND, LEAST_AUDITED);

    if (search->generation->options->peak_only)
        return 0;
    if (search->seconds == 0 || work <= allowed)
        return SIZE_MAX;
    /* The busiest links take the most work, hence the square. */
    return 1 + (size_t)(pow(allowed / work, 2) * draft->fabric->arc_count / 2);
}

static double lower_bound(struct search *search, size_t given)
{
    struct solve_limits limits = {
        .tolerance = TIE / 2, .rounds = 100, .deadline_ms = search_deadline(search, BOUND_PART)};
    struct interval found[OPTIMISE_MAX_MATRICES];
    double bound = 0;

    solve_optima(search->draft->traffic, given, &limits, found);
    for (size_t matrix = 0; matrix < given; matrix++)
        bound = fmax(bound, found[matrix].lower);
    return bound;
}

static void report_paths(const struct cost *cost, struct spread_report *report)
{
    const struct draft *draft = cost->draft;

    report->load = cost_load(cost) / cost->ecmp_load;
    for (size_t i = 0; i < draft->substrate_count; i++) {
        struct stretch stretch =
            shape_stretch(draft->traffic, draft->routes, draft->substrate_count, i);

        report->mean_stretch += stretch.mean * cost->shares[i] / SHARE_UNITS;
        if (cost->shares[i] > 0)
            report->worst_stretch = fmax(report->worst_stretch, stretch.worst);
    }
    report->stretch_in_hops = !draft->fabric->has_delay;
}

static void report_on(struct planner *planner, struct generate_report *report)
{
    const struct cost *cost = &planner->cost;
    struct spread_report *spread = &report->spread;

    report->ecmp_utilisation = report->plan_utilisation = 0;
    for (size_t matrix = 0; matrix < cost->given; matrix++) {
        report->ecmp_utilisation = fmax(report->ecmp_utilisation, cost->ecmp[matrix]);
        report->plan_utilisation = fmax(report->plan_utilisation, cost_utilisation(cost, matrix));
        spread->ecmp_failure = fmax(spread->ecmp_failure, cost->ecmp_failure[matrix]);
    }
    report->lower_bound = fmin(report->lower_bound, report->plan_utilisation);
    report_paths(cost, spread);

    if (isnan(planner->best_failure.utilisation)) {
        audit_plan(&planner->audit, cost);
        planner->best_failure = audit_worst(&planner->audit);
    }
    spread->failures_possible = planner->audit.possible;
    spread->failures_tried = planner->audit.failures.count;
    spread->worst_failure = planner->best_failure.utilisation;
    spread->worst_link = cost->draft->fabric->in.link[planner->best_failure.arc];
}

void spread_run(struct search *search, size_t given, double *shares, struct generate_report *report)
{
    const struct generate_options *options = search->generation->options;
    struct draft *draft = search->draft;
    struct planner planner = {
        search, .audit = {.most = failures_to_audit(search), .cancel = options->cancel}};
    struct attempts attempts;

    if (given)
        report->lower_bound = lower_bound(search, given);
    cost_init(&planner.cost, draft, MAX(given, 1),
              given ? GIVEN_WEIGHT : 1 / (double)draft->traffic->matrix_count, options->peak_only);

    uint64_t began_ms = clock_ms();
    audit_ecmp(&planner.audit, &planner.cost);
    note_audit_time(&planner, began_ms, (double)draft->substrate_count);
    planner.best_failure = audit_worst(&planner.audit);
    if (!options->peak_only && planner.audit.most < planner.audit.possible)
        log_warning("there is time to check the failure of only the %zu busiest of %zu links; "
                    "a longer time for planning checks more",
                    planner.audit.most, planner.audit.possible);

    attempts_init(&attempts, &planner.cost);
    search->objective = attempts_objective(&attempts);
    if (draft->substrate_count > 1)
        minimise_cost(&planner);
    search->objective = (struct objective){0};
    attempts_free(&attempts);

    for (size_t i = 0; i < draft->substrate_count; i++)
        shares[i] = (double)planner.cost.shares[i] / SHARE_UNITS;
    if (given)
        report_on(&planner, report);
    free(planner.best.weights);
    audit_free(&planner.audit);
    cost_free(&planner.cost);
}
