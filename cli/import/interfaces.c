/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The interfaces that run the instance. */
#include "cli/import/convert.h"

#include <net/if.h>

static const char *const family_lines[] = {"ip router isis * ...", "ipv6 router isis * ..."};

/* FRR has these for each interface, and mcprd for the router. */
static const struct hello_timer {
    const char *pattern;
    const char *setting;
    int64_t least, most, usual;
} hello_timers[] = {
    {"isis hello-interval *", "hello-interval", 1, 600, 3},
    {"isis hello-multiplier *", "hello-multiplier", 2, 100, 10},
};

static struct frr_line *find_family(const struct conversion *conversion,
                                    const struct frr_block *block, size_t family)
{
    ARRAY_EACH(line, block->lines)
        if (frr_matches(*line, family_lines[family]) &&
            strcmp((*line)->words[3], conversion->isis->header->words[2]) == 0)
            return *line;
    return NULL;
}

static bool takes_part(const struct conversion *conversion, const struct frr_block *block)
{
    if (block->kind != FRR_INTERFACE)
        return false;

    const char *name = block->header->words[1];
    return strlen(name) < IF_NAMESIZE && !strpbrk(name, "/:*?[") &&
           frr_matches(block->header, "interface *") &&
           (find_family(conversion, block, 0) || find_family(conversion, block, 1));
}

/* FRR sends no hellos on the loopback interface, whatever it is told. */
static bool is_passive(const struct frr_block *block)
{
    return frr_take(block, "isis passive") || frr_matches(block->header, "interface lo");
}

static int64_t timer_of(const struct frr_block *block, const struct hello_timer *timer,
                        struct frr_line **line)
{
    int64_t value = timer->usual;

    if ((*line = frr_take(block, timer->pattern)))
        frr_number(*line, (*line)->words[2], timer->least, timer->most, &value);
    return value;
}

static void convert_timer(const struct conversion *conversion, const struct hello_timer *timer)
{
    int64_t least = INT64_MAX;
    struct frr_line *line;

    ARRAY_EACH(block, conversion->file->blocks) {
        if (takes_part(conversion, block) && !is_passive(block)) {
            int64_t value = timer_of(block, timer, &line);
            least = MIN(least, value);
        }
    }
    ARRAY_EACH(block, conversion->file->blocks)
        if (takes_part(conversion, block) && timer_of(block, timer, &line) > least &&
            !is_passive(block))
            (line ? line : block->header)->note =
                "mcprd's hello timers are the same on all interfaces, so it has the shortest";
    if (least != INT64_MAX)
        fprintf(conversion->out, "%s = %d\n", timer->setting, (int)least);
}

static void convert_number(FILE *out, const struct frr_block *block, const char *pattern,
                           const char *setting, int64_t least, int64_t most)
{
    struct frr_line *line = frr_take(block, pattern);
    int64_t value;

    if (line && frr_number(line, line->words[line->count - 1], least, most, &value))
        fprintf(out, "    %s = %d\n", setting, (int)value);
}

static void note_differences(const struct conversion *conversion, const struct frr_block *block)
{
    struct frr_line *type = frr_take(block, "isis circuit-type *");

    if (type && strcmp(type->words[2], "level-1") == 0)
        frr_refuse(type, "mcprd runs only level 2, so the neighbours here must run it too");
    for (size_t family = 0; family < 2; family++) {
        struct frr_line *line = find_family(conversion, block, family);

        if (line)
            line->taken = true;
        if (line && conversion->runs[!family] && !find_family(conversion, block, !family))
            line->note = "mcprd runs both families wherever the interface has them";
    }
}

static void convert_interface(struct conversion *conversion, const struct frr_block *block)
{
    struct frr_line *password = frr_take(block, "isis password * *");
    size_t secret = password ? convert_secret(conversion, password, 2) : 0;
    bool point_to_point = frr_take(block, "isis network point-to-point");
    FILE *out = conversion->out;

    fputs("interface ", out);
    convert_print_quoted(out, block->header->words[1]);
    fputs(" {\n", out);
    if (is_passive(block))
        fputs("    passive = true\n", out);
    else if (!point_to_point)
        fputs("    network = broadcast\n", out);
    convert_number(out, block, "isis metric *", "metric", 1, conversion->max_metric);
    convert_number(out, block, "isis priority *", "priority", 0, 127);
    convert_number(out, block, "bandwidth *", "bandwidth", 1, 1000000000);
    if (frr_take(block, "isis bfd"))
        fputs("    bfd = true\n", out);
    if (frr_take(block, "no isis hello padding"))
        fputs("    hello-padding = false\n", out);
    if (secret)
        fprintf(out, "    link-secrets = {%zu}\n", secret);
    fputs("}\n", out);
    note_differences(conversion, block);
}

void convert_interfaces(struct conversion *conversion)
{
    ARRAY_EACH(block, conversion->file->blocks) {
        for (size_t family = 0; family < 2; family++)
            conversion->runs[family] |=
                takes_part(conversion, block) && find_family(conversion, block, family);
        if (block->kind == FRR_INTERFACE)
            block->header->taken = true;
    }
    for (size_t i = 0; i < LENGTH_OF(hello_timers); i++)
        convert_timer(conversion, &hello_timers[i]);
    ARRAY_EACH(block, conversion->file->blocks) {
        if (takes_part(conversion, block))
            convert_interface(conversion, block);
        else if (block->kind == FRR_INTERFACE)
            ARRAY_EACH(line, block->lines)
                if (strstr((*line)->text, "isis"))
                    frr_refuse(*line, "this interface is not in the imported instance and the "
                                      "default VRF, or has no valid name");
    }
}
