/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/generate/generate.h"

#include <math.h>
#include <stdio.h>
#include <strings.h>

#include "base/clock.h"
#include "base/log.h"
#include "substrate/generate/ranking.h"
#include "substrate/generate/weights.h"
#include "substrate/optimise/optimise.h"

enum {
    MOST_RANDOM_WEIGHT = 1000,
};

static bool keep_metrics(struct generation *generation, struct error *error)
{
    (void)generation;
    (void)error;
    return true;
}

static bool draw_weights(struct generation *generation, struct error *error)
{
    uint32_t *links = network_links_by_name(generation->network);
    struct random random = {generation->options->seed};

    (void)error;
    for (unsigned i = 1; i < generation->options->k; i++)
        for (size_t j = 0; j < generation->network->links.count; j++)
            generation_weights(generation, i)[links[j]] =
                1 + random_below(&random, MOST_RANDOM_WEIGHT);
    free(links);
    return true;
}

/* The first row is the default. */
static const struct method {
    const char *name;
    method_fn *run;
    const struct ranking *ranking;
    const char *summary;
} methods[] = {
    {"optimise", optimise_generate, NULL, "search for the weights that load the links least"},
    {"ebc", removal_generate, &ranking_ebc, "remove links by edge betweenness"},
    {"ecc", removal_generate, &ranking_ecc, "remove links by edge closeness"},
    {"hf", removal_generate, &ranking_hf, "remove the links with the highest flow"},
    {"ndc", removal_generate, &ranking_ndc, "remove routers by degree"},
    {"nbc", removal_generate, &ranking_nbc, "remove routers by betweenness"},
    {"ncc", removal_generate, &ranking_ncc, "remove routers by closeness"},
    {"hcc", removal_generate, &ranking_hcc, "remove routers by harmonic closeness"},
    {"evc", removal_generate, &ranking_evc, "remove routers by eigenvector centrality"},
    {"prc", removal_generate, &ranking_prc, "remove routers by PageRank"},
    {"rn", removal_generate, &ranking_rn, "remove routers at random"},
    {"random", draw_weights, NULL, "a control: random weights"},
    {"copies", keep_metrics, NULL, "a control: every substrate follows the IS-IS metrics"},
};

const char *generate_method_name(size_t nth)
{
    return nth < LENGTH_OF(methods) ? methods[nth].name : NULL;
}

const char *generate_method_summary(size_t nth)
{
    return nth < LENGTH_OF(methods) ? methods[nth].summary : NULL;
}

static const struct method *find_method(const char *name, struct error *error)
{
    struct error known = {""};

    if (name && strcasecmp(name, "optimize") == 0)
        name = "optimise";
    for (size_t i = 0; i < LENGTH_OF(methods); i++) {
        size_t used = strlen(known.message);

        if (!name || strcasecmp(name, methods[i].name) == 0)
            return &methods[i];
        snprintf(known.message + used, sizeof(known.message) - used, " %s", methods[i].name);
    }
    error_format(error, "there is no method \"%.80s\"; there are:%.400s", name, known.message);
    return NULL;
}

struct generate_options generate_defaults(void)
{
    return (struct generate_options){.k = 4, .seed = 1, .removal_percent = 8};
}

bool generate_check(const struct generate_options *options, struct error *error)
{
    const struct method *method = find_method(options->method, error);

    if (!method)
        return false;
    if (options->k < 1 || options->k > PLAN_MAX_SUBSTRATES)
        return error_set(error, "a plan has from 1 to %d substrates, not %u", PLAN_MAX_SUBSTRATES,
                         options->k);
    if (options->max_stretch != 0 && !(options->max_stretch >= 1))
        return error_set(error, "a bound on stretch is at least 1, not %g", options->max_stretch);
    if (options->symmetric && method->run != optimise_generate)
        return error_set(error, "the method %s cannot make a symmetric plan; leave the method out",
                         method->name);
    if (options->peak_only && !(options->spread && method->run == optimise_generate))
        return error_set(error, "\"peak-only\" applies to the optimiser's plans with \"spread\"");
    if (!method->ranking)
        return (options->removal == REMOVAL_BLOCK && !options->cumulative) ||
               error_set(error, "the method %s removes nothing; choose one that does, such as ebc",
                         method->name);
    if (options->max_stretch != 0)
        return error_set(error, "the method %s cannot bound the stretch", method->name);
    if (!(options->removal_percent > 0 && options->removal_percent <= 100))
        return error_set(error, "the removal percentage is above 0 and at most 100, not %g",
                         options->removal_percent);
    if (method->ranking->afresh && options->removal != REMOVAL_BLOCK)
        return error_set(error, "the method %s removes only blocks", method->name);
    return true;
}

static bool is_cancelled(const struct generate_options *options)
{
    return options->cancel && atomic_load(options->cancel);
}

bool generation_continue(const struct generation *generation, double done)
{
    const struct generate_options *options = generation->options;

    if (options->progress)
        options->progress(options->progress_context, done);
    return !is_cancelled(options);
}

static void bar_links(const struct generation *generation)
{
    const struct network *network = generation->network;
    const double *legacy = network_node_values(network, "legacy");
    const double *cores = generation->options->pes ? network_node_values(network, "cores") : NULL;

    for (unsigned i = 1; i < generation->options->k; i++) {
        for (size_t link = 0; link < network->links.count; link++) {
            uint32_t router = network->links.items[link].source;

            if ((legacy && legacy[router] > 0) || (cores && cores[router] <= i) ||
                network_costed_out(network, generation->weights, link))
                generation_weights(generation, i)[link] = SPF_INFINITY;
        }
    }
}

static void prepare(struct generation *generation)
{
    unsigned k = generation->options->k;
    size_t count = generation->network->links.count;

    generation->weights =
        xreallocarray(network_metrics(generation->network), k * count, sizeof(uint32_t));
    generation->shares = xcalloc(k, sizeof(double));
    for (size_t i = count; i < k * count; i++)
        generation->weights[i] = generation->weights[i - count];
    for (unsigned i = 0; i < k; i++)
        generation->shares[i] = 1.0 / k;
    bar_links(generation);
}

static struct plan *assemble(const struct generation *generation, struct error *error)
{
    struct plan *plan = plan_new(generation->options->k);

    bar_links(generation);
    plan->spread = generation->options->spread;
    for (unsigned i = 1; i < generation->options->k; i++) {
        weights_to_plan(plan, i, generation->network, generation_weights(generation, i));
        plan->substrates.items[i].share = plan->spread ? generation->shares[i] : 0;
    }
    if (plan_finish(plan, error))
        return plan;
    plan_free(plan);
    return NULL;
}

bool generate_check_size(const struct network *network, struct error *error)
{
    if (names_count(&network->nodes) <= GENERATE_MAX_NODES &&
        network->links.count <= GENERATE_MAX_LINKS)
        return true;
    return error_set(error, "%u routers and %zu directed links: the planner's limits are %d and %d",
                     names_count(&network->nodes), network->links.count, GENERATE_MAX_NODES,
                     GENERATE_MAX_LINKS);
}

struct plan *generate_plan(const struct network *network, const struct generate_options *options,
                           struct generate_report *report, struct error *error)
{
    if (!generate_check(options, error) || !generate_check_size(network, error))
        return NULL;

    const struct method *method = find_method(options->method, error);
    if (options->max_stretch != 0 && method->run == draw_weights)
        log_warning("the method %s cannot bound the stretch, and ignores the bound", method->name);

    uint64_t start = clock_us();
    struct generation generation = {
        .network = network,
        .options = options,
        .ranking = method->ranking,
        .report = {.method = method->name,
                   .ecmp_utilisation = NAN,
                   .plan_utilisation = NAN,
                   .lower_bound = NAN,
                   .ecmp_asymmetry = NAN,
                   .plan_asymmetry = NAN},
    };

    prepare(&generation);

    bool good = method->run(&generation, error) && generation_continue(&generation, 1);
    struct plan *plan = good ? assemble(&generation, error) : NULL;

    if (!good && is_cancelled(options))
        error_format(error, "planning was cancelled");
    generation.report.seconds = (double)(clock_us() - start) / 1e6;
    if (report)
        *report = generation.report;
    free(generation.weights);
    free(generation.shares);
    return plan;
}
