/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/options.h"

#include "base/flags.h"
#include "channel/rotation.h"

enum {
    FIRST_SETTING = 256, /* what getopt_long() returns for the first row */
};

#define ROW(name_, kind_, member) \
    .name = (name_), .kind = SETTING_##kind_, .offset = offsetof(struct options, member)
#define RANGE(least_, most_, initial_) .least = (least_), .most = (most_), .initial = (initial_)

/* clang-format off */
static const struct setting table[] = {
    {ROW("listen", TEXT, listen), .initial = DEFAULT_LISTEN, .argument = "HOST:PORT",
     .help = "for routers and hosts"},
    {ROW("http", TEXT, http.address), .argument = "HOST:PORT",
     .help = "for the API and the map, or \"off\" (default " HTTP_DEFAULT_ADDRESS ")"},
    {ROW("peers", LIST, peers), .argument = "HOST:PORT",
     .help = "another generator, of which one stands by; may be repeated"},
    {ROW("takeover-time", REAL, takeover_s), RANGE(0.1, 3600, "3"), .argument = "S",
     .help = "a standby waits this long for the active one"},
    {ROW("trusted-users", LIST, trusted_users), .argument = "NAME",
     .help = "on loopback only these and root change anything; may be repeated"},
    {ROW("state-dir", TEXT, state_dir), .argument = "DIR",
     .help = "keep plans and services here across restarts"},
    {ROW("socket", TEXT, socket), .argument = "PATH",
     .help = "the control socket (default mcpr-gen.sock in the state folder)"},
    {ROW("network", TEXT, network), .argument = "FILE",
     .help = "plan for this network, not for the one that routers report"},
    {ROW("sites", TEXT, sites), .argument = "FILE",
     .help = "CSV of router,latitude,longitude, for the map"},
    {ROW("plan", TEXT, plan), .argument = "FILE",
     .help = "serve this plan and make none"},
    {ROW("demands", LIST, demands), .argument = "FILE",
     .help = "a demand matrix to plan for; may be repeated"},
    {ROW("estimate-demands", SWITCH, estimate_demands),
     .help = "plan for the traffic that the routers' counters show"},
    {ROW("counter-interval", REAL, counter_interval_s), RANGE(0.2, 3600, "10"), .argument = "S",
     .help = "seconds between counter reports"},
    {ROW("substrates", INTEGER, k), RANGE(1, PLAN_MAX_SUBSTRATES, "4"), .argument = "N",
     .help = "or -k N: how many, counting substrate 0"},
    {ROW("method", TEXT, method), .argument = "NAME",
     .help = "as in \"mcpr plan --help\""},
    {ROW("spread", SWITCH, spread),
     .help = "put shares of ordinary flows on the substrates"},
    {ROW("peak-only", SWITCH, peak_only),
     .help = "with spread: disregard errors in the demands, detours and failures"},
    {ROW("symmetric", SWITCH, symmetric),
     .help = "bring each flow back the way it went, for stateful firewalls"},
    {ROW("pes", SWITCH, pes),
     .help = "give no router more substrates than it has cores"},
    {ROW("seed", INTEGER, seed), RANGE(0, UINT32_MAX, "1"), .argument = "N",
     .help = "of the planner"},
    {ROW("plan-time", REAL, plan_time_s), RANGE(0.01, 86400, "2"), .argument = "S",
     .help = "the optimiser's time budget"},
    {ROW("max-stretch", REAL, max_stretch), RANGE(1, 1000, NULL), .argument = "X",
     .help = "bound a path's delay to X times substrate 0's"},
    {ROW("approve-plans", SWITCH, approve_plans),
     .help = "a new plan waits for --approve"},
    {ROW("settle", REAL, settle_s), RANGE(0, 3600, "1.2"), .argument = "S",
     .help = "plan once the topology is quiet this long"},
    {ROW("hold", REAL, hold_s), RANGE(0.1, 604800, "120"), .argument = "S",
     .help = "a change is lasting after this long"},
    {ROW("max-routers", INTEGER, max_routers), RANGE(1, 10000, "2000"), .argument = "N",
     .help = "connected at once"},
    {ROW("max-hosts", INTEGER, max_hosts), RANGE(0, 100000, "2000"), .argument = "N",
     .help = "connected at once"},
    {ROW("tls-cert", TEXT, tls.cert), .argument = "FILE",
     .help = "the generator's certificate"},
    {ROW("tls-key", TEXT, tls.key), .argument = "FILE",
     .help = "its private key"},
    {ROW("tls-ca", TEXT, tls.ca), .argument = "FILE",
     .help = "the authority of routers' and hosts' certificates"},
    {ROW("no-tls", SWITCH, tls.disabled),
     .help = "listen off loopback without TLS"},
    {ROW("http-token-file", TEXT, http.token_file), .argument = "FILE",
     .help = "the API's token; off loopback it needs this and the next two"},
    {ROW("http-cert", TEXT, http.cert), .argument = "FILE",
     .help = "its certificate, for HTTPS"},
    {ROW("http-key", TEXT, http.key), .argument = "FILE",
     .help = "its private key"},
    {ROW("http-rate", INTEGER, http.rate), RANGE(1, 1000000, "1000"), .argument = "N",
     .help = "requests a second from one address"},
    {0},
};
/* clang-format on */

static const struct option commands[] = {
    {"config", required_argument, NULL, 'c'}, {"check", no_argument, NULL, 'n'},
    {"status", no_argument, NULL, 's'},       {"show", required_argument, NULL, 'w'},
    {"rollback", no_argument, NULL, 'b'},     {"replan", no_argument, NULL, 'r'},
    {"json", no_argument, NULL, 'j'},         {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},      {"approve", no_argument, NULL, 'a'},
    {"reject", no_argument, NULL, 'x'},       {"forget", no_argument, NULL, 'f'},
    {"promote", no_argument, NULL, 'p'},
};

void options_print_help(FILE *out)
{
    fputs("usage: mcpr-gen [-c FILE] [-n] [SETTING]...\n"
          "       mcpr-gen [-c FILE | --state-dir DIR | --socket PATH] REQUEST [--json]\n\n"
          "Learns the network from its routers, plans its substrates and hands the plan out.\n\n"
          "  -c, --config FILE      settings as NAME = VALUE; flags win; SIGHUP reads it again\n"
          "  -n, --check            check the settings and the files they name, and exit\n"
          "  --help, --version\n\n"
          "requests to the running generator:\n"
          "  --status               the plan, and each router's and host's answer to it\n"
          "  --show WHAT            plan, network, demands or pending, as JSON; or events\n"
          "  --rollback             go back to the previous plan, and keep it\n"
          "  --replan               plan afresh, and end a rollback or a plan put by the API\n"
          "  --approve, --reject    issue or drop the plan that waits for approval\n"
          "  --forget               stop showing the links and routers that have failed\n"
          "  --promote              make a standby active, when the active one is gone\n\n"
          "settings:\n",
          out);
    for (const struct setting *setting = table; setting->name; setting++) {
        fprintf(out, "  --%s %-*s %s", setting->name, 19 - (int)strlen(setting->name),
                setting->argument ?: "", setting->help);
        if (setting->initial)
            fprintf(out, " (default %s)", setting->initial);
        fputc('\n', out);
    }
}

static struct settings settings_of(struct options *options)
{
    return (struct settings){table, options, &options->strings};
}

static bool take_request(struct options *options, int flag, struct error *error)
{
    static const char *const shown[] = {"plan", "network", "demands", "pending", "events"};

    if (options->request)
        return error_set(error, "give one request at a time");
    for (size_t i = 0; flag != 'w' && i < LENGTH_OF(commands); i++) {
        if (commands[i].val == flag)
            options->request = commands[i].name;
    }
    for (size_t i = 0; flag == 'w' && i < LENGTH_OF(shown); i++) {
        if (strcmp(optarg, shown[i]) == 0)
            options->request = shown[i];
    }
    options->json |= flag == 'w' && strcmp(optarg, "events") != 0;
    return options->request ||
           error_set(error, "--show takes plan, network, demands, pending or events");
}

struct flag {
    const char *name;
    const char *text;
};

struct command_line {
    const char *file;
    ARRAY(struct flag) flags;
};

static bool read_flags(struct options *options, struct command_line *line, int argc, char **argv,
                       struct error *error)
{
    struct option known[LENGTH_OF(commands) + LENGTH_OF(table)] = {0};
    int flag;

    memcpy(known, commands, sizeof(commands));
    for (size_t i = 0; table[i].name; i++)
        known[LENGTH_OF(commands) + i] = (struct option){
            table[i].name, table[i].kind != SETTING_SWITCH, NULL, FIRST_SETTING + (int)i};
    optind = 0; /* glibc's way to make getopt_long() start afresh */
    while ((flag = flags_next(argc, argv, "c:k:nh", known, NULL)) != -1) {
        options->check |= flag == 'n';
        options->json |= flag == 'j';
        options->help |= flag == 'h';
        options->version |= flag == 'V';
        if (flag >= FIRST_SETTING)
            ARRAY_PUSH(line->flags, {table[flag - FIRST_SETTING].name, optarg ?: "true"});
        else if (flag == 'k')
            ARRAY_PUSH(line->flags, {"substrates", optarg});
        else if (flag == 'c')
            line->file = optarg;
        else if (flag == '?')
            return error_set(error, "see \"mcpr-gen --help\"");
        else if (strchr("swbraxfp", flag) && !take_request(options, flag, error))
            return false;
    }
    return optind == argc ||
           error_set(error, "\"%.80s\" is not an option; see \"mcpr-gen --help\"", argv[optind]);
}

static bool apply(struct options *options, const struct command_line *line, struct error *error)
{
    struct settings settings = settings_of(options);

    settings_init(&settings);
    if (line->file && !settings_read(&settings, line->file, error))
        return false;
    ARRAY_EACH(flag, line->flags) {
        for (const struct setting *row = table; row->name; row++)
            if (row->kind == SETTING_LIST && strcmp(flag->name, row->name) == 0)
                ((struct setting_list *)((char *)options + row->offset))->texts.count = 0;
    }
    ARRAY_EACH(flag, line->flags) {
        if (!settings_assign(&settings, flag->name, flag->text, error))
            return false;
    }
    if (!options->state_dir || options->socket)
        return true;

    char *path = xasprintf("%s/mcpr-gen.sock", options->state_dir);
    bool sound = settings_assign(&settings, "socket", path, error);

    free(path);
    return sound;
}

static bool check(const struct options *options, struct error *error)
{
    struct generate_options planner = options_for_planner(options);

    if (options->request && !options->socket)
        return error_set(error, "name the running generator with -c, --state-dir or --socket");
    if (options->demands.texts.count > OPTIONS_MAX_DEMAND_FILES)
        return error_set(error, "the limit is %d demand files", OPTIONS_MAX_DEMAND_FILES);
    if (options->peers.texts.count > ROTATION_MAX_GENERATORS)
        return error_set(error, "the limit is %d peers", ROTATION_MAX_GENERATORS);
    if (options->demands.texts.count && options->estimate_demands)
        return error_set(error, "give either demands or estimate-demands");
    if (options->plan && (options->demands.texts.count || options->estimate_demands))
        return error_set(error, "a plan file is served as it is, so demands would have no effect");
    return generate_check(&planner, error);
}

bool options_load(struct options *options, int argc, char **argv, struct error *error)
{
    struct command_line line = {0};

    *options = (struct options){0};

    bool sound = read_flags(options, &line, argc, argv, error) &&
                 (options->help || options->version ||
                  (apply(options, &line, error) && check(options, error)));

    ARRAY_FREE(line.flags);
    return sound;
}

void options_free(struct options *options)
{
    struct settings settings = settings_of(options);

    settings_free(&settings);
    names_free(&options->strings);
}

struct generate_options options_for_planner(const struct options *options)
{
    struct generate_options planner = generate_defaults();

    planner.k = options->k;
    planner.method = options->method ?: generate_method_name(0);
    planner.spread = options->spread;
    planner.peak_only = options->peak_only;
    planner.symmetric = options->symmetric;
    planner.pes = options->pes;
    planner.seed = options->seed;
    planner.seconds = options->plan_time_s;
    planner.max_stretch = options->max_stretch;
    return planner;
}
