/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/evaluate/map.h"

#include <math.h>

#include "substrate/evaluate/layout.h"

enum {
    PANEL = 640,
    MARGIN = 50,
    HEADING = 30,
    LEGEND = 50,
    MOST_LABELS = 50,
};

/* Fifths of the greatest utilisation in any panel; darker and wider is hotter. */
static const struct shade {
    const char *colour;
    double width;
} shades[] = {
    {"#c3ccd5", 1}, {"#f0c24b", 1.8}, {"#ef8a2c", 2.6}, {"#d1352b", 3.4}, {"#6b0f3a", 4.4}};

struct drawing {
    FILE *out;
    const struct evaluation *evaluation;
    struct position *positions; /* in pixels within a panel */
    double *bends;              /* [link] how far it bows to its right, in pixels */
    double top;                 /* the utilisation at the end of the scale */
    double height;              /* of a panel */
};

static void write_text(FILE *out, const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        /* XML has no way to write control characters, U+FFFE or U+FFFF. */
        bool non_character = at[0] == 0xef && at[1] == 0xbf && at[2] >= 0xbe;

        if (*at == '&' || *at == '<' || *at == '>')
            fprintf(out, "&#%d;", *at);
        else
            fputc(*at < ' ' || non_character ? '?' : *at, out);
        at += non_character ? 2 : 0;
    }
}

static bool has_failed(const struct drawing *drawing, uint32_t link)
{
    return drawing->evaluation->failed && drawing->evaluation->failed[link];
}

static void draw_link(const struct drawing *drawing, uint32_t number, double utilisation)
{
    const struct network *network = drawing->evaluation->network;
    const struct network_link *link = &network->links.items[number];
    struct position from = drawing->positions[link->source], to = drawing->positions[link->target];
    double dx = to.x - from.x, dy = to.y - from.y;
    double bend = 2 * drawing->bends[number] / fmax(hypot(dx, dy), 20);

    fprintf(drawing->out, "<path%s d=\"M%.1f %.1fQ%.1f %.1f %.1f %.1f\"><title>",
            has_failed(drawing, number) ? " stroke=\"black\" stroke-dasharray=\"3 4\"" : "", from.x,
            from.y, from.x + dx / 2 - dy * bend, from.y + dy / 2 + dx * bend, to.x, to.y);
    write_text(drawing->out, names_at(&network->nodes, link->source));
    fputs(" to ", drawing->out);
    write_text(drawing->out, names_at(&network->nodes, link->target));
    if (has_failed(drawing, number))
        fputs(": failed</title></path>\n", drawing->out);
    else
        fprintf(drawing->out, ": %.1f%%</title></path>\n", 100 * utilisation);
}

static void draw_routers(const struct drawing *drawing)
{
    const struct names *nodes = &drawing->evaluation->network->nodes;
    bool few = names_count(nodes) <= MOST_LABELS;

    for (uint32_t node = 0; node < names_count(nodes); node++) {
        struct position at = drawing->positions[node];

        fprintf(drawing->out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%d\"><title>", at.x, at.y,
                few ? 4 : 2);
        write_text(drawing->out, names_at(nodes, node));
        fputs("</title></circle>\n", drawing->out);
        if (!few)
            continue;
        fprintf(drawing->out,
                "<text x=\"%.1f\" y=\"%.1f\" font-size=\"11\" text-anchor=\"middle\">", at.x,
                at.y - 9);
        write_text(drawing->out, names_at(nodes, node));
        fputs("</text>\n", drawing->out);
    }
}

static void mark_hottest(const struct drawing *drawing, const double *utilisation)
{
    const struct network *network = drawing->evaluation->network;
    size_t hottest = 0;

    for (size_t link = 1; link < network->links.count; link++)
        hottest = utilisation[link] > utilisation[hottest] ? link : hottest;
    if (!network->links.count || !(utilisation[hottest] > 0))
        return;

    struct position from = drawing->positions[network->links.items[hottest].source];
    struct position to = drawing->positions[network->links.items[hottest].target];
    double x = (from.x + to.x) / 2, y = (from.y + to.y) / 2;

    fprintf(drawing->out,
            "<ellipse cx=\"%.1f\" cy=\"%.1f\" rx=\"13\" ry=\"13\" fill=\"none\" stroke=\"black\" "
            "stroke-width=\"2\"/>\n<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"middle\" "
            "font-weight=\"bold\" stroke=\"white\" stroke-width=\"3\" paint-order=\"stroke\">"
            "busiest</text>\n",
            x, y, x, y + 27);
}

static void draw_panel(const struct drawing *drawing, enum usage usage, int column)
{
    static const char *const titles[USAGE_COUNT] = {"ECMP", "Fixed shares", "Best split"};
    const struct usage_figures *figures = &drawing->evaluation->usages[usage];
    size_t count = LENGTH_OF(shades);

    fprintf(drawing->out,
            "<g transform=\"translate(%d)\">\n<text x=\"%d\" y=\"%d\" font-size=\"18\" "
            "text-anchor=\"middle\">%s: busiest link at %.3g%%</text>\n",
            column * PANEL, PANEL / 2, HEADING, titles[usage], 100 * figures->maximum);
    for (size_t shade = 0; shade < count; shade++) {
        fprintf(drawing->out, "<g fill=\"none\" stroke=\"%s\" stroke-width=\"%g\">\n",
                shades[shade].colour, shades[shade].width);
        for (uint32_t link = 0; link < drawing->evaluation->network->links.count; link++) {
            size_t step = (size_t)(figures->utilisation[link] / drawing->top * (double)count);

            if (MIN(step, count - 1) == shade)
                draw_link(drawing, link, figures->utilisation[link]);
        }
        fputs("</g>\n", drawing->out);
    }
    draw_routers(drawing);
    mark_hottest(drawing, figures->utilisation);
    fputs("</g>\n", drawing->out);
}

static void draw_legend(const struct drawing *drawing)
{
    size_t count = LENGTH_OF(shades);
    double y = drawing->height + LEGEND / 2.0, step = 100 * drawing->top / (double)count;

    for (size_t i = 0; i < count; i++) {
        double x = MARGIN + 170 * (double)i;

        fprintf(drawing->out,
                "<path d=\"M%g %gh30\" stroke=\"%s\" stroke-width=\"%g\"/>"
                "<text x=\"%g\" y=\"%g\">%.3g to %.3g%%</text>\n",
                x, y, shades[i].colour, shades[i].width, x + 36, y + 4, step * (double)i,
                step * (double)(i + 1));
    }
    fprintf(drawing->out, "<text x=\"%zu\" y=\"%g\">Each direction bows to its right.</text>\n",
            MARGIN + 170 * count + 20, y + 4);
}

static void place(struct drawing *drawing)
{
    const struct network *network = drawing->evaluation->network;
    uint32_t *order = network_links_by_name(network);
    double highest = 0.5, size = PANEL - 2 * MARGIN;

    drawing->positions = layout_network(network);
    for (uint32_t node = 0; node < names_count(&network->nodes); node++)
        highest = fmin(highest, drawing->positions[node].y);
    for (uint32_t node = 0; node < names_count(&network->nodes); node++) {
        struct position *at = &drawing->positions[node];

        *at = (struct position){MARGIN + size * at->x, HEADING + MARGIN + size * (at->y - highest)};
    }
    drawing->height = ceil(HEADING + 1.5 * MARGIN + size * (1 - 2 * highest));

    drawing->bends = xcalloc(network->links.count, sizeof(double));
    for (size_t i = 0; i < network->links.count; i++) {
        const struct network_link *link = &network->links.items[order[i]];
        const struct network_link *last = &network->links.items[order[i ? i - 1 : 0]];
        bool parallel = i > 0 && last->source == link->source && last->target == link->target;

        drawing->bends[order[i]] = parallel ? drawing->bends[order[i - 1]] + 6 : 3;
    }
    free(order);
}

void map_write_svg(FILE *out, const struct evaluation *evaluation)
{
    const struct usage_figures *usages = evaluation->usages;
    struct drawing drawing = {.out = out, .evaluation = evaluation, .top = 1e-9};
    bool has_shares = memcmp(usages[USAGE_ECMP].utilisation, usages[USAGE_SHARES].utilisation,
                             evaluation->network->links.count * sizeof(double)) != 0;
    int width = PANEL * (has_shares ? 3 : 2), column = 0;

    for (int usage = 0; usage < USAGE_COUNT; usage++)
        drawing.top = fmax(drawing.top, usages[usage].maximum);
    place(&drawing);
    fprintf(out,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 %d %g\" fill=\"#1d2730\" "
            "font-family=\"sans-serif\" font-size=\"13\" stroke-linecap=\"round\">\n"
            "<title>Link utilisation</title>\n<rect width=\"100%%\" height=\"100%%\" "
            "fill=\"white\"/>\n",
            width, drawing.height + LEGEND);
    for (int usage = 0; usage < USAGE_COUNT; usage++)
        if (usage != USAGE_SHARES || has_shares)
            draw_panel(&drawing, usage, column++);
    draw_legend(&drawing);
    fputs("</svg>\n", out);
    free(drawing.positions);
    free(drawing.bends);
}
