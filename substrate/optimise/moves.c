/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/moves.h"

#include <math.h>

/* One substrate's routes to one destination, as a move sees them. */
struct scene {
    const struct guide *guide;
    const struct draft *draft;
    const uint32_t *weights;
    const struct routes *routes;
    struct move *move;
    struct random *random;
};

static double log_uniform(struct random *random, double least, double most)
{
    return least * pow(most / least, random_unit(random));
}

static bool chance(struct random *random, double probability)
{
    return random_unit(random) < probability;
}

/*
 * Moves round weights to the same few values, and level the ways that a router does not take. Such
 * ways would tie after a failure, which a symmetric plan cannot afford.
 */
static double blur(const struct draft *draft, uint32_t arc, double weight)
{
    struct random random = {(uint64_t)arc << 32 | (uint32_t)fmin(weight, UINT32_MAX)};

    return fmin(weight + draft->mean_weight / 64 * random_unit(&random), draft->max_weight) *
           (1 - random_unit(&random) / 32);
}

static void set_weight(struct move *move, const struct draft *draft, uint32_t arc, double weight)
{
    if (draft->symmetric)
        weight = blur(draft, arc, weight);

    uint32_t whole = (uint32_t)fmax(fmin(weight, draft->max_weight), 1);
    uint32_t old = draft_weights(draft, move->substrate)[arc];

    if (old == SPF_INFINITY || old == whole)
        return;
    ARRAY_PUSH(move->changes, {arc, whole});
    if (draft->symmetric)
        ARRAY_PUSH(move->changes, {fabric_reverse(draft->fabric, arc), whole});
}

static bool is_used(const struct scene *scene, uint32_t arc)
{
    return routes_attracted(scene->routes, scene->draft->fabric, arc, scene->weights[arc]);
}

static uint32_t draw_hot_arc(const struct scene *scene)
{
    uint32_t arcs = scene->draft->fabric->arc_count;
    double left = random_unit(scene->random) * scene->guide->total_heat;

    for (uint32_t arc = 0; arc < arcs; arc++) {
        left -= scene->guide->heat[arc];
        if (left < 0)
            return arc;
    }
    return random_below(scene->random, arcs);
}

static void draw_scene(struct scene *scene)
{
    const struct draft *draft = scene->draft;
    size_t destination = random_below(scene->random, (uint32_t)draft->traffic->destinations.count);
    size_t substrate = 1 + random_below(scene->random, (uint32_t)draft->substrate_count - 1);

    scene->move->substrate = substrate;
    scene->weights = scene->guide->weights + substrate * draft->fabric->arc_count;
    scene->routes = &scene->guide->routes[destination * draft->substrate_count + substrate];
}

/* A router that sends to this one, or this one if none does. */
static uint32_t draw_upstream(const struct scene *scene, uint32_t node)
{
    const struct graph *in = &scene->draft->fabric->in;
    uint32_t chosen = node, seen = 0;

    for (uint32_t arc = in->first[node]; arc < in->first[node + 1]; arc++)
        if (is_used(scene, arc) && random_below(scene->random, ++seen) == 0)
            chosen = in->head[arc];
    return chosen;
}

/* How much longer the way over this arc is than the shortest. */
static double slack_of(const struct scene *scene, uint32_t arc)
{
    const struct fabric *fabric = scene->draft->fabric;
    const uint32_t *distance = scene->routes->distance;

    if (scene->weights[arc] == SPF_INFINITY || distance[fabric->head[arc]] == SPF_INFINITY)
        return INFINITY;
    return (double)scene->weights[arc] + distance[fabric->head[arc]] - distance[fabric->tail[arc]];
}

/* An unused way out of the router; unless `any`, mostly one of little slack. */
static uint32_t draw_exit(const struct scene *scene, uint32_t node, bool any)
{
    const struct graph *out = &scene->draft->fabric->out;
    uint32_t chosen = FABRIC_NO_ARC;
    double least = INFINITY;

    for (uint32_t at = out->first[node]; at < out->first[node + 1]; at++) {
        double slack = slack_of(scene, out->link[at]);
        double drawn = (any ? 1 : slack) * (0.01 + random_unit(scene->random));

        if (slack > 0 && isfinite(slack) && drawn < least) {
            least = drawn;
            chosen = out->link[at];
        }
    }
    return chosen;
}

/* Makes another next hop of the router as good as the present ones, or better. */
static void redirect(const struct scene *scene, uint32_t node)
{
    const struct draft *draft = scene->draft;
    const struct graph *out = &draft->fabric->out;
    bool forced = chance(scene->random, 0.25); /* past every other way out, at any cost */
    uint32_t exit = draw_exit(scene, node, forced);

    if (exit == FABRIC_NO_ARC)
        return;

    bool tie = scene->guide->heat && !draft->symmetric && chance(scene->random, 0.3);
    double needed = slack_of(scene, exit);
    if (!tie)
        needed += ceil(draft->mean_weight * log_uniform(scene->random, 0.005, forced ? 20 : 0.5));

    double lowered =
        fmin(floor(needed * random_below(scene->random, 3) / 2), scene->weights[exit] - 1.0);
    set_weight(scene->move, draft, exit, scene->weights[exit] - lowered);
    for (uint32_t at = out->first[node]; at < out->first[node + 1]; at++) {
        uint32_t arc = out->link[at];
        double lead = needed - lowered - slack_of(scene, arc);

        if (arc != exit && lead > 0 && (forced || is_used(scene, arc)))
            set_weight(scene->move, draft, arc, scene->weights[arc] + lead);
    }
}

/* Redirects some of the traffic that crosses the arc, or makes the arc dearer for all. */
static void divert(struct scene *scene, uint32_t arc)
{
    const struct draft *draft = scene->draft;
    uint32_t node = draft->fabric->tail[arc];

    for (int tries = 0; tries < 50 && !is_used(scene, arc); tries++)
        draw_scene(scene);
    if (!is_used(scene, arc)) {
        set_weight(scene->move, draft, arc, scene->weights[arc] * random_unit(scene->random));
    } else if (chance(scene->random, 0.2)) {
        set_weight(scene->move, draft, arc,
                   scene->weights[arc] +
                       ceil(draft->mean_weight * log_uniform(scene->random, 0.02, 5)));
    } else {
        while (chance(scene->random, 0.5))
            node = draw_upstream(scene, node);
        redirect(scene, node);
    }
}

static void propose(struct scene *scene)
{
    const struct draft *draft = scene->draft;
    struct random *random = scene->random;
    uint32_t arc = random_below(random, draft->fabric->arc_count);

    draw_scene(scene);
    if (scene->guide->heat && chance(random, 0.85))
        divert(scene, draw_hot_arc(scene));
    else if (chance(random, 0.15))
        set_weight(scene->move, draft, arc,
                   draft_plain(draft, scene->move->substrate)[arc] * log_uniform(random, 0.9, 1.1));
    else if (chance(random, 0.3))
        set_weight(scene->move, draft, arc, 1 + scene->weights[arc] * log_uniform(random, 0.2, 5));
    else
        divert(scene, arc);
}

void move_nearby(struct move *move, const struct guide *guide, struct random *random)
{
    struct scene scene = {.guide = guide, .draft = guide->draft, .move = move, .random = random};

    move->changes.count = 0;
    for (int tries = 0; tries < 8 && move->changes.count == 0; tries++)
        propose(&scene);
}

void move_afresh(struct move *move, const struct draft *draft, size_t substrate, const double *heat,
                 bool bold, struct random *random)
{
    const struct fabric *fabric = draft->fabric;
    double hottest = 0, mean_slowness = 0;
    double boldness = bold ? 1 : log_uniform(random, 0.01, 1);
    double noise = bold ? 0.5 : boldness * log_uniform(random, 0.02, 1.5);
    double levelling = bold ? 0.9 : chance(random, 0.5) * boldness * random_unit(random);
    double surcharge = 50 * boldness * boldness * draft->mean_weight;
    double exponent = log_uniform(random, 0.25, 1);

    for (uint32_t arc = 0; arc < fabric->arc_count; arc++) {
        hottest = fmax(hottest, heat[arc]);
        mean_slowness += 1 / fabric->capacity[arc] / fabric->arc_count;
    }
    move->substrate = substrate;
    move->changes.count = 0;
    for (uint32_t arc = 0; arc < fabric->arc_count; arc++) {
        double by_capacity = draft->mean_weight / fabric->capacity[arc] / mean_slowness;
        double weight =
            (1 - levelling) * draft_plain(draft, substrate)[arc] + levelling * by_capacity;
        uint32_t back = draft->symmetric ? fabric_reverse(fabric, arc) : arc;

        if (back > arc)
            continue;
        if (hottest > 0)
            weight += surcharge * pow(fmax(heat[arc], heat[back]) / hottest, exponent);
        set_weight(move, draft, arc, weight * exp(noise * (2 * random_unit(random) - 1)));
    }
}
