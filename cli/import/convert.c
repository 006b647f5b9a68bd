/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The router's own settings, and the reasons for what is left over. */
#include "cli/import/convert.h"

#include "proto/isis/isis.h"

static const char only_level_2[] = "mcprd runs only level 2";

void convert_print_quoted(FILE *out, const char *text)
{
    fputc('\'', out);
    for (; *text; text++)
        fprintf(out, *text == '\'' || *text == '\\' ? "\\%c" : "%c", *text);
    fputc('\'', out);
}

static void print_text(const struct conversion *conversion, const char *name, const char *text)
{
    fprintf(conversion->out, "%s = ", name);
    convert_print_quoted(conversion->out, text);
    fputc('\n', conversion->out);
}

size_t convert_secret(struct conversion *conversion, struct frr_line *line, size_t at)
{
    const char *kind = line->words[at], *text = line->words[at + 1];
    bool clear = strcmp(kind, "clear") == 0;

    if ((!clear && strcmp(kind, "md5") != 0) ||
        strlen(text) > (clear ? KEY_MAX_CLEAR_TEXT : KEY_MAX_SECRET)) {
        frr_refuse(line,
                   "mcprd takes md5 passwords of up to 255 bytes, and clear ones of up to 66");
        return 0;
    }
    for (size_t i = 0; i < conversion->secrets.count; i++)
        if (strcmp(frr_argument(conversion->secrets.items[i], kind) ?: "", text) == 0)
            return i + 1;
    ARRAY_PUSH(conversion->secrets, line);
    fprintf(conversion->out, "secret %zu { algorithm = %s  text = ", conversion->secrets.count,
            clear ? "clear-text" : "hmac-md5");
    convert_print_quoted(conversion->out, text);
    fputs(" }\n", conversion->out);
    return conversion->secrets.count;
}

static bool convert_identity(const struct conversion *conversion, struct error *error)
{
    struct frr_line *hostname = frr_take(conversion->file->blocks.items, "hostname *"), *net = NULL;

    ARRAY_EACH(line, conversion->isis->lines) {
        if (frr_matches(*line, "net *") && net)
            frr_refuse(*line, "mcprd has one area address");
        else if (frr_matches(*line, "net *"))
            net = *line;
    }
    if (!net)
        return error_set(error, "line %u: \"%s\" has no net", conversion->isis->header->number,
                         conversion->isis->header->text);
    if (!net_parse(net->words[1], &(struct area){0}, &(uint64_t){0}, error))
        return error_wrap(error, "line %u", net->number);
    net->taken = true;
    if (hostname && strlen(hostname->words[1]) > UINT8_MAX)
        frr_refuse(hostname, "a hostname may have 255 bytes");
    else if (hostname)
        print_text(conversion, "hostname", hostname->words[1]);
    print_text(conversion, "net", net->words[1]);
    return true;
}

static void convert_level(const struct conversion *conversion)
{
    struct frr_line *type = frr_take(conversion->isis, "is-type *");

    if (type && strcmp(type->words[1], "level-1") == 0)
        frr_refuse(type, "mcprd runs only level 2, so the neighbours must run it too");
    else if (!type || !strstr(type->words[1], "level-2"))
        (type ? type : conversion->isis->header)->note =
            "FRR runs levels 1 and 2 here, and mcprd only level 2";
}

static void convert_switches(struct conversion *conversion)
{
    static const char *const styles[] = {"metric-style narrow", "metric-style transition"};
    struct frr_line *line = frr_take(conversion->isis, "metric-style *");
    int64_t value;

    conversion->max_metric = ISIS_MAX_METRIC;
    if (line && (frr_matches(line, styles[0]) || frr_matches(line, styles[1]))) {
        fprintf(conversion->out, "metric-style = %s\n", line->words[1]);
        conversion->max_metric = NARROW_MAX_METRIC;
    } else if (line && !frr_matches(line, "metric-style wide")) {
        frr_refuse(line, NULL);
    }
    if (frr_take(conversion->isis, "set-overload-bit"))
        fputs("overload = true\n", conversion->out);
    if ((line = frr_take(conversion->isis, "set-overload-bit on-startup *")) &&
        frr_number(line, line->words[2], 0, 86400, &value))
        fprintf(conversion->out, "overload-on-startup = %d\n", (int)value);
    if ((line = frr_take(conversion->isis, "lsp-mtu *")) &&
        frr_number(line, line->words[1], ISIS_MIN_LSP_SIZE, UINT16_MAX, &value))
        fprintf(conversion->out, "lsp-size = %d\n", (int)MIN(value, ISIS_MAX_LSP_SIZE));
}

static void convert_timers(const struct conversion *conversion)
{
    static const char *const delays[][2] = {{"init-delay", "initial"},
                                            {"short-delay", "short"},
                                            {"long-delay", "long"},
                                            {"time-to-learn", "learn"},
                                            {"holddown", "holddown"}};
    struct frr_line *all =
        frr_take(conversion->isis, "lsp-timers gen-interval * refresh-interval * max-lifetime *");
    struct frr_line *line = frr_take(conversion->isis, "max-lsp-lifetime *") ?: all;
    int64_t values[LENGTH_OF(delays)];

    if (all)
        all->note = "only the lifetime is carried over; mcprd issues LSPs at once";
    if (line && frr_number(line, line->words[line->count - 1], 350, UINT16_MAX, values))
        fprintf(conversion->out, "lsp-lifetime = %d\n", (int)values[0]);

    if (!(line = frr_take(conversion->isis, "spf-delay-ietf ...")))
        return;
    for (size_t i = 0; i < LENGTH_OF(delays); i++)
        if (!frr_number(line, frr_argument(line, delays[i][0]), i == 4 ? values[3] + 1 : 0, 60000,
                        &values[i]))
            return;
    for (size_t i = 0; i < LENGTH_OF(delays); i++)
        fprintf(conversion->out, "spf-%s-ms = %d\n", delays[i][1], (int)values[i]);
}

static void convert_domain_password(struct conversion *conversion)
{
    struct frr_line *line = frr_take(conversion->isis, "domain-password * * ...");
    bool names_purges = frr_take(conversion->isis, "purge-originator");
    size_t id = line ? convert_secret(conversion, line, 1) : 0;

    if (!id)
        return;
    fprintf(conversion->out, "domain-secrets = {%zu}\n", id);
    if (!names_purges)
        fputs("purge-originator = false\n", conversion->out);
    if (!frr_matches(line, "* * * authenticate snp *")) {
        fputs("accept-unauthenticated = true\n", conversion->out);
        line->note = "FRR routers set like this do not sign their SNPs, so mcprd accepts all "
                     "unsigned PDUs; add \"authenticate snp validate\" on them, and then remove "
                     "accept-unauthenticated";
    }
}

/* A line with no reason here is what mcprd does anyway, or has no bearing on routing. */
static const struct leftover {
    const char *pattern;
    const char *reason;
} leftovers[] = {
    {"frr ...", NULL},
    {"log ...", NULL},
    {"service ...", NULL},
    {"line vty", NULL},
    {"description ...", NULL},
    {"hostname dynamic", NULL},
    {"log-adjacency-changes", NULL},
    {"isis three-way-handshake", NULL},
    {"isis hello padding", NULL},
    {"isis fast-reroute lfa", NULL},
    {"area-password ...", only_level_2},
    {"attached-bit ...", only_level_2},
    {"topology ...", "mcprd runs IPv4 and IPv6 in one topology"},
    {"segment-routing ...", "mcprd has no segment routing"},
    {"mpls-te ...", "mcprd has no MPLS"},
    {"mpls ...", "mcprd has no MPLS"},
    {"lsp-gen-interval ...", "mcprd issues LSPs at once, and slows down by itself"},
    {"spf-interval ...", "mcprd follows the timers spf-initial-ms to spf-holddown-ms"},
    {"isis bfd profile *", "give the timers as link-bfd-interval-ms and link-bfd-multiplier"},
    {"* address ...",
     "mcprd sets no addresses; leave that to zebra or the network's configuration"},
    {"* route ...", "mcprd makes no static routes; leave that to staticd"},
    {"* forwarding", "mcprd sets no sysctls; see mcpr doctor"},
    {"router isis ...", "mcprd runs one instance, in the default VRF"},
    {"router ...", "another protocol, which can stay with FRR"},
};

static void explain(struct frr_line *line)
{
    const struct leftover *known = leftovers, *end = leftovers + LENGTH_OF(leftovers);

    while (known < end && !frr_matches(line, known->pattern))
        known++;
    line->note = known < end     ? known->reason
                 : line->level_1 ? only_level_2
                                 : "mcprd has no such setting";
    line->taken = !line->note;
}

bool convert_frr(struct frr_file *file, FILE *out, struct error *error)
{
    struct conversion conversion = {.file = file, .out = out};

    ARRAY_EACH(block, file->blocks)
        if (!conversion.isis && block->kind == FRR_ISIS &&
            strcmp(frr_argument(block->header, "vrf") ?: "default", "default") == 0)
            conversion.isis = block;
    if (!conversion.isis)
        return error_set(error,
                         "it has no \"router isis\" in the default VRF; give frr.conf, or the "
                         "output of vtysh -c 'show running-config'");
    conversion.isis->header->taken = true;
    if (!convert_identity(&conversion, error))
        return false;
    convert_level(&conversion);
    convert_switches(&conversion);
    convert_timers(&conversion);
    convert_domain_password(&conversion);
    convert_interfaces(&conversion);
    convert_redistribution(&conversion);
    free(conversion.secrets.items);

    ARRAY_EACH(line, file->lines)
        if (!(*line)->taken && !(*line)->note)
            explain(*line);
    return conversion.runs[0] || conversion.runs[1] ||
           error_set(error, "no interface has \"ip router isis %.80s\"; the file may be cut off",
                     conversion.isis->header->words[2]);
}
