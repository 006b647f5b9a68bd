/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/config.h"

#include <unistd.h>

#include "base/cpu.h"
#include "base/flags.h"
#include "channel/client.h"
#include "daemon/config_table.h"
#include "daemon/privileges.h"
#include "daemon/sections.h"

/* What getopt_long() returns for the table's first row. */
enum {
    FIRST_SETTING = 256
};

struct flag {
    int code;
    const char *text;
};

struct flags {
    ARRAY(struct flag) list;
};

void config_print_help(FILE *out)
{
    fputs(
        "usage: mcprd [-c FILE] [-n] [OPTION]...\n\n"
        "An IS-IS router that runs several weighted topologies at once. It stays in the\n"
        "foreground. SIGHUP reloads; SIGTERM stops it and removes its routes; SIGUSR2 stops it\n"
        "for a restart, and leaves them forwarding.\n\n"
        "  -c, --config FILE          settings as NAME = VALUE; flags win\n"
        "  -n, --check                check the settings and the files they name, and exit\n"
        "  --interface NAME[:METRIC]  run IS-IS on a point-to-point link (metric 10)\n"
        "  --passive NAME             announce an interface's addresses, and send nothing on it\n",
        out);
    for (const struct setting *row = config_table; row->name; row++)
        if (row->help)
            fprintf(out, "  --%s %-*s %s\n", row->name, 23 - (int)strlen(row->name),
                    row->argument ? row->argument : "", row->help);
    fputs("  --help, --version\n", out);
}

static bool read_flags(struct config *config, struct flags *flags, int argc, char **argv,
                       struct error *error)
{
    static const struct option fixed[] = {
        {"config", required_argument, NULL, 'c'},
        {"check", no_argument, NULL, 'n'},
        {"interface", required_argument, NULL, 'i'},
        {"passive", required_argument, NULL, 'p'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
    };
    ARRAY(struct option) known = {0};
    int code;

    for (size_t i = 0; i < LENGTH_OF(fixed); i++)
        ARRAY_PUSH(known, fixed[i]);
    for (const struct setting *row = config_table; row->name; row++)
        if (row->help)
            ARRAY_PUSH(known, {row->name, row->kind != SETTING_SWITCH, NULL,
                               FIRST_SETTING + (int)(row - config_table)});
    ARRAY_PUSH(known, {0});

    optind = 0; /* glibc's way to make getopt_long() start afresh */
    while ((code = flags_next(argc, argv, "c:nh", known.items, NULL)) != -1 && code != '?') {
        config->file = code == 'c' ? optarg : config->file;
        config->check |= code == 'n';
        config->help |= code == 'h';
        config->version |= code == 'V';
        ARRAY_PUSH(flags->list, {code, optarg ? optarg : "true"});
    }
    free(known.items);
    if (code == '?')
        return error_set(error, "see \"mcprd --help\"");
    return optind == argc ||
           error_set(error, "\"%.80s\" is not an option; see \"mcprd --help\"", argv[optind]);
}

static bool apply_interface_flag(const struct settings *settings, const struct flag *flag,
                                 struct error *error)
{
    const char *colon = strchr(flag->text, ':');
    char *name = xasprintf("%.*s", (int)strcspn(flag->text, ":"), flag->text);
    struct settings section;
    bool sound =
        settings_section(settings, "interface", name, &section, error) &&
        settings_assign(&section, "passive", flag->code == 'p' ? "true" : "false", error) &&
        (!colon || settings_assign(&section, "metric", colon + 1, error));

    free(name);
    return sound ||
           error_wrap(error, "--%s %.80s", flag->code == 'p' ? "passive" : "interface", flag->text);
}

static bool apply_flags(const struct settings *settings, const struct flags *flags,
                        struct error *error)
{
    ARRAY_EACH(flag, flags->list) {
        bool again = false;

        for (const struct flag *earlier = flags->list.items; earlier < flag; earlier++)
            again |= earlier->code == flag->code;
        if ((flag->code == 'i' || flag->code == 'p') &&
            !apply_interface_flag(settings, flag, error))
            return false;
        if (flag->code >= FIRST_SETTING &&
            !(again ? settings_repeat : settings_assign)(
                settings, config_table[flag->code - FIRST_SETTING].name, flag->text, error))
            return false;
    }
    return true;
}

static bool make_keychain(const struct config *config, const struct setting_list *ids,
                          struct keychain *chain, struct error *error)
{
    *chain = (struct keychain){.optional = config->accept_unauthenticated};
    if (ids->texts.count > KEYCHAIN_MAX_KEYS)
        return error_set(error, "a list of secrets may have %d", KEYCHAIN_MAX_KEYS);
    ARRAY_EACH(id, ids->texts) {
        const struct key_config *found = NULL;
        struct key *key = &chain->keys[chain->count++];

        ARRAY_EACH(candidate, config->keys)
            found = strcmp(candidate->id, *id) == 0 ? candidate : found;
        if (!found || !found->secret)
            return error_set(
                error, "secret %s is used, but there is no: secret %s { text = '...' }", *id, *id);
        if (found->algorithm == KEY_CLEAR_TEXT && strlen(found->secret) > KEY_MAX_CLEAR_TEXT)
            return error_set(error, "secret %s: a clear-text password may have %d bytes", *id,
                             KEY_MAX_CLEAR_TEXT);
        *key = (struct key){.algorithm = found->algorithm, .id = strtoul(*id, NULL, 10)};
        snprintf(key->secret, sizeof(key->secret), "%s", found->secret);
    }
    return true;
}

static float trait(double value)
{
    return value > 0 ? (float)value : -1;
}

static bool derive_circuit(const struct config *config, struct interface_config *interface,
                           struct error *error)
{
    struct circuit_config *circuit = &interface->circuit;

    *circuit = (struct circuit_config){
        .broadcast = interface->broadcast,
        .priority = interface->priority,
        .ignores_reverse_metric = !interface->accepts_reverse_metric,
        .traits = {trait(interface->bandwidth_mbps), trait(interface->delay_ms),
                   trait(interface->loss)},
        .hello_ms = (unsigned)(config->hello_interval_s * 1000 + 0.5),
        .hello_multiplier = config->hello_multiplier,
        .skips_padding = !interface->pads_hellos,
        .bfd = interface->bfd,
    };
    if (interface->shape && interface->bandwidth_mbps < LEAST_SHAPED_MBPS)
        return error_set(error, "to shape %s, give it a bandwidth of %g Mbit/s or more",
                         interface->name, LEAST_SHAPED_MBPS);
    if (interface->metric > metrics_max(config->metric_style))
        return error_set(error, "a metric above %d needs metric-style = wide", NARROW_MAX_METRIC);
    if (interface->key && section_is_pattern(interface))
        return error_set(error, "a key tells one link from others, so a pattern cannot have one");
    for (const struct interface_config *other = config->interfaces.items; other < interface;
         other++)
        if (plan_link_id(other->name) == plan_link_id(interface->name))
            return error_set(error, "the names %s and %s hash alike; rename one", other->name,
                             interface->name);
    return make_keychain(
        config, interface->hello_keys.texts.count ? &interface->hello_keys : &config->hello_keys,
        &circuit->keys, error);
}

static bool derive_identity(struct config *config, struct error *error)
{
    struct isis_config *isis = &config->isis;

    if (config->hostname)
        snprintf(isis->hostname, sizeof(isis->hostname), "%s", config->hostname);
    else
        gethostname(isis->hostname, sizeof(isis->hostname) - 1);
    if (config->net)
        return net_parse(config->net, &isis->area, &isis->system, error);
    isis->area = (struct area){3, {0x49, 0x00, 0x01}};
    isis->system = hash_bytes(HASH_START, isis->hostname, strlen(isis->hostname)) << 16 >> 16;
    return true;
}

static bool derive_routing(struct config *config, struct error *error)
{
    ARRAY_EACH(text, config->redistribute.texts)
        *(strcmp(*text, "kernel") == 0 ? &config->redistributes_kernel
                                       : &config->redistributes_default) = true;
    ARRAY_EACH(text, config->redistribute_rules.texts) {
        ARRAY_EXTEND(config->filter.rules, config->filter.rules.count + 1);
        filter_rule_parse(*text, &config->filter.rules.items[config->filter.rules.count - 1],
                          error);
    }
    ARRAY_EACH(text, config->source_texts.texts) {
        struct prefix address;

        prefix_parse(*text, &address, error);

        struct prefix *place =
            address.family == AF_INET ? &config->sources.ipv4 : &config->sources.ipv6;
        if (place->family && !prefix_equal(place, &address))
            return error_set(error, "preferred-source has both %s and %s; give one for each family",
                             prefix_format_address(place).text, *text);
        *place = address;
    }
    return true;
}

static bool derive(struct config *config, struct error *error)
{
    const int64_t *spf_ms = config->spf_ms;
    size_t lans = 0;

    config->backoff =
        (struct backoff_config){spf_ms[0], spf_ms[1], spf_ms[2], spf_ms[3], spf_ms[4]};
    config->isis = (struct isis_config){
        .lsp_size = config->lsp_size,
        .startup_overload_s = config->startup_overload_s,
        .overload = config->overload,
        .metric_style = config->metric_style,
        .cores = config->cores ? config->cores : cpu_count(),
        .declines = config->declines,
        .lsp_lifetime_s = config->lsp_lifetime_s,
        .extends_lifetimes = config->extends_lifetimes,
        .anonymous_purges = !config->names_purges,
        .max_lsps = config->max_lsps,
    };
    ARRAY_EACH(interface, config->interfaces) {
        if (!derive_circuit(config, interface, error))
            return error_wrap(error, "interface %s", interface->name);
        lans += interface->broadcast && !interface->passive;
    }
    if (lans > ISIS_MAX_LANS)
        return error_set(error, "IS-IS allows a router %d broadcast interfaces", ISIS_MAX_LANS);
    return derive_routing(config, error) && derive_identity(config, error) &&
           make_keychain(config, &config->domain_keys, &config->isis.keys, error);
}

static bool check(const struct config *config, struct error *error)
{
    struct channel_client_options channel = {
        .generator = config->generator, .tls = config->tls, .role = CHANNEL_ROUTER};

    if (config->interfaces.count == 0)
        return error_set(
            error, "no interface is configured; give --interface NAME, or see \"mcprd --help\"");
    if (config->plan && config->generator)
        return error_set(error, "give either a plan or a generator");
    if (config->backoff.holddown_ms <= config->backoff.learn_ms)
        return error_set(error, "spf-holddown-ms must be more than spf-learn-ms");
    return !config->generator || channel_client_check(&channel, error);
}

struct config *config_load(int argc, char **argv, struct error *error)
{
    struct config *config = xcalloc(1, sizeof(*config));
    struct settings settings = {config_table, config, &config->strings};
    struct flags flags = {0};
    bool sound = read_flags(config, &flags, argc, argv, error);

    settings_init(&settings);
    if (sound && !config->help && !config->version) {
        sound = (!config->file || settings_read(&settings, config->file, error)) &&
                apply_flags(&settings, &flags, error);
        if (sound && !(derive(config, error) && check(config, error)))
            sound = config->file && error_wrap(error, "%s", config->file);
        privileges_check_secrets(config);
    }
    free(flags.list.items);
    if (sound)
        return config;
    config_free(config);
    return NULL;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    settings_free(&(struct settings){config_table, config, &config->strings});
    names_free(&config->strings);
    free(config->filter.rules.items);
    free(config);
}

bool config_check_change(const struct config *old, const struct config *fresh, struct error *error)
{
    const char *fixed = NULL;

    if (old->isis.system != fresh->isis.system ||
        memcmp(&old->isis.area, &fresh->isis.area, sizeof(struct area)) != 0)
        fixed = fresh->net ? "net" : "hostname, which the NET is made from,";
    else if (old->lsp_size != fresh->lsp_size)
        fixed = "lsp-size";
    else if (old->isis.cores != fresh->isis.cores || old->declines != fresh->declines)
        fixed = "cores or excess-substrates";
    else if (strcmp(old->socket ? old->socket : "", fresh->socket ? fresh->socket : "") != 0)
        fixed = "socket";
    else if (strcmp(old->metrics ?: "", fresh->metrics ?: "") != 0)
        fixed = "metrics";
    return !fixed || error_set(error, "changing %s needs a restart", fixed);
}

enum log_level config_log_level(const struct config *config)
{
    static const enum log_level levels[] = {LOG_LEVEL_ERROR, LOG_LEVEL_WARNING, LOG_LEVEL_INFO,
                                            LOG_LEVEL_DEBUG};

    return levels[config->log_level];
}
