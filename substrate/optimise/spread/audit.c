/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/spread/audit.h"

#include <math.h>

#include "base/cpu.h"
#include "substrate/evaluate/outages.h"

/* What one thread has found. */
struct findings {
    ARRAY(double) rows;
    double worst[COST_MAX_MATRICES];
};

struct inspection {
    struct audit *audit;
    const struct cost *cost;
    size_t substrate_count;
    struct findings *findings; /* [thread] */
};

/* `load` is one matrix's [substrate][arc]. Returns its maximum utilisation with the shares. */
static double inspect_matrix(const struct inspection *inspection, const double *load, double limit,
                             struct findings *findings)
{
    const struct fabric *fabric = inspection->cost->draft->fabric;
    size_t arcs = fabric->arc_count, count = inspection->substrate_count;
    double maximum = 0;

    for (size_t arc = 0; arc < arcs; arc++) {
        double mixed = 0, most = 0, room = limit * fabric->capacity[arc];

        for (size_t i = 0; i < count; i++) {
            mixed += inspection->cost->shares[i] * load[i * arcs + arc];
            most = MAX(most, load[i * arcs + arc]);
        }
        maximum = MAX(maximum, mixed / SHARE_UNITS / fabric->capacity[arc]);
        for (size_t i = 0; room > 0 && most > room && i < count; i++)
            ARRAY_PUSH(findings->rows, load[i * arcs + arc] / room);
    }
    return maximum;
}

static void inspect(void *context, size_t nth, const double *load, unsigned thread)
{
    const struct inspection *inspection = context;
    const struct cost *cost = inspection->cost;
    struct audited_failure *failure = &inspection->audit->failures.items[nth];
    struct findings *findings = &inspection->findings[thread];
    size_t size = inspection->substrate_count * cost->draft->fabric->arc_count;

    for (size_t matrix = 0; matrix < cost->given; matrix++) {
        double limit = cost->ecmp_failure[matrix];
        double maximum = inspect_matrix(inspection, load + matrix * size, limit, findings);

        findings->worst[matrix] = fmax(findings->worst[matrix], maximum);
        failure->utilisation = fmax(failure->utilisation, maximum);
        if (limit > 0)
            failure->excess = fmax(failure->excess, maximum / limit);
    }
}

static int worst_first(const void *a, const void *b)
{
    const struct audited_failure *left = a, *right = b;

    if (left->excess != right->excess)
        return COMPARE(right->excess, left->excess);
    return left->busyness != right->busyness ? COMPARE(right->busyness, left->busyness)
                                             : COMPARE(left->arc, right->arc);
}

static double mbps_on(const struct cost *cost, uint32_t arc)
{
    const struct situation *intact = cost->situations.items;
    double sum = 0;

    for (size_t matrix = 0; arc != FABRIC_NO_ARC && matrix < cost->given; matrix++)
        sum += intact->load[arc * intact->width + matrix];
    return sum;
}

/* Returns their arcs, for the caller to free. */
static uint32_t *list_failures(struct audit *audit, const struct cost *cost)
{
    const struct fabric *fabric = cost->draft->fabric;
    uint32_t *arcs = xcalloc(fabric->arc_count, sizeof(*arcs));

    audit->failures.count = 0;
    for (uint32_t arc = 0; arc < fabric->arc_count; arc++) {
        uint32_t back = fabric_reverse(fabric, arc);

        if (back > arc)
            ARRAY_PUSH(audit->failures,
                       {.arc = arc, .busyness = mbps_on(cost, arc) + mbps_on(cost, back)});
    }
    ARRAY_SORT(audit->failures, worst_first);
    audit->possible = audit->failures.count;
    audit->failures.count = MIN(audit->failures.count, audit->most);
    for (size_t i = 0; i < audit->failures.count; i++)
        arcs[i] = audit->failures.items[i].arc;
    return arcs;
}

/* [matrix][substrate][arc], for the caller to free. */
static double *intact_loads(const struct cost *cost, size_t substrate_count)
{
    const struct situation *intact = cost->situations.items;
    size_t size = substrate_count * cost->draft->fabric->arc_count;
    double *load = xcalloc(cost->given * size, sizeof(*load));

    for (size_t matrix = 0; matrix < cost->given; matrix++)
        for (size_t i = 0; i < size; i++)
            load[matrix * size + i] = intact->alone[i * intact->width + matrix];
    return load;
}

/* Audits the first so many substrates, and raises worst[matrix] to each failure's utilisation. */
static void run(struct audit *audit, const struct cost *cost, size_t substrate_count, double *worst)
{
    const struct draft *draft = cost->draft;
    unsigned threads = cpu_count();
    struct findings *findings = xcalloc(threads, sizeof(*findings));
    struct inspection inspection = {audit, cost, substrate_count, findings};
    uint32_t *arcs = list_failures(audit, cost);
    double *intact = intact_loads(cost, substrate_count);
    struct outages outages = {
        .traffic = draft->traffic,
        .matrix_count = cost->given,
        .substrate_count = substrate_count,
        .stride = draft->substrate_count,
        .weights = draft->weights,
        .routes = draft->routes,
        .intact = intact,
        .cancel = audit->cancel,
    };

    for (size_t matrix = 0; matrix < cost->given; matrix++)
        inspect_matrix(&inspection, intact + matrix * substrate_count * draft->fabric->arc_count,
                       cost->ecmp[matrix], findings);
    outages_visit(&outages, arcs, audit->failures.count, inspect, &inspection);
    ARRAY_SORT(audit->failures, worst_first);
    audit->rows.count = 0;
    for (unsigned i = 0; i < threads; i++) {
        if (findings[i].rows.count > 0)
            ARRAY_APPEND(audit->rows, findings[i].rows.items, findings[i].rows.count);
        ARRAY_FREE(findings[i].rows);
        for (size_t matrix = 0; matrix < cost->given; matrix++)
            worst[matrix] = fmax(worst[matrix], findings[i].worst[matrix]);
    }
    free(findings);
    free(intact);
    free(arcs);
}

void audit_ecmp(struct audit *audit, struct cost *cost)
{
    run(audit, cost, 1, cost->ecmp_failure);
}

void audit_plan(struct audit *audit, const struct cost *cost)
{
    run(audit, cost, cost->draft->substrate_count, (double[COST_MAX_MATRICES]){0});
}

bool audit_admits(const struct audit *audit, size_t substrate_count, const int *shares)
{
    for (size_t row = 0; row < audit->rows.count; row += substrate_count) {
        double mixed = 0;

        for (size_t i = 0; i < substrate_count; i++)
            mixed += shares[i] * audit->rows.items[row + i];
        if (mixed > SHARE_UNITS * (1 + 2 * COST_SLACK))
            return false;
    }
    return true;
}

struct audited_failure audit_worst(const struct audit *audit)
{
    struct audited_failure worst = {0};

    ARRAY_EACH(failure, audit->failures)
        if (failure == audit->failures.items || failure->utilisation > worst.utilisation)
            worst = *failure;
    return worst;
}

void audit_free(struct audit *audit)
{
    ARRAY_FREE(audit->failures);
    ARRAY_FREE(audit->rows);
}
