/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr-host: spreads this host's MPTCP transfers over the substrates that have room. */
#include <inttypes.h>
#include <unistd.h>

#include "base/file.h"
#include "base/flags.h"
#include "base/log.h"
#include "base/number.h"
#include "base/table.h"
#include "channel/client.h"
#include "channel/control.h"
#include "channel/rotation.h"
#include "channel/signals.h"
#include "host/manager.h"
#include "host/setup.h"
#include "host/trace.h"
#include "substrate/plan_file.h"

#define DEFAULT_STATE_DIR "/run/mcpr-host"

enum {
    DEFAULT_SUBSTRATES = 4,
    KEEP_GOING = -1,
};

static const char help[] =
    "usage: mcpr-host [--plan FILE | --generator HOST:PORT | -k N] [OPTION]...\n"
    "       mcpr-host --status [--json] [--state-dir DIR]\n\n"
    "Gives an MPTCP transfer that the network limits a subflow on each substrate that has room.\n"
    "Run it on both ends, and start applications with \"mptcpize run\".\n\n"
    "  --plan FILE            take the port bands from a plan; SIGHUP reads it again\n"
    "  --generator HOST:PORT  take them from mcpr-gen; may be repeated\n"
    "  -k N                   use the default bands of N substrates (default 4)\n" TLS_OPTIONS_HELP
    "  --eager                give every connection all its subflows at once, on full paths too\n"
    "  --no-rest              the same, and neither rest nor hold subflows, nor resend their data\n"
    "  --trace FILE           write every sample and decision there\n"
    "  --state-dir DIR        for the status socket and the settings to restore\n"
    "                         (default " DEFAULT_STATE_DIR ")\n"
    "  --status               show the running agent's connections, subflows and failures\n"
    "  --json                 as JSON\n"
    "  --help, --version\n";

struct options {
    const char *plan;
    const char *generator; /* NULL, or: */
    char generators[ROTATION_TEXT_SIZE];
    int64_t substrates;
    struct tls_options tls;
    const char *state_dir;
    bool status;
    bool json;
    enum policy_mode mode;
    const char *trace;
};

struct agent {
    struct options options;
    struct ev_loop *loop;
    char *socket_path;
    char *record_path;
    FILE *trace;
    struct setup setup;
    struct manager *manager;
    struct channel_client *client;
    struct control *control;
    json_t *features;
    json_int_t plans_refused;
};

static int fail(int status, const struct error *error)
{
    log_error("%s", error->message);
    return status;
}

static int usage_error(const char *message)
{
    log_error("%s; see \"mcpr-host --help\"", message);
    return STATUS_BAD_INPUT;
}

static int parse_options(struct options *options, int argc, char **argv)
{
    static const struct option known[] = {
        {"plan", required_argument, NULL, 'p'},
        {"generator", required_argument, NULL, 'g'},
        {"state-dir", required_argument, NULL, 'd'},
        {"eager", no_argument, NULL, 'E'},
        {"trace", required_argument, NULL, 't'},
        {"no-rest", no_argument, NULL, 'R'},
        {"status", no_argument, NULL, 's'},
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        TLS_LONG_OPTIONS,
        {0},
    };
    struct error error;
    int option;

    while ((option = flags_next(argc, argv, "hk:", known, NULL)) != -1) {
        if (option == 'p') {
            options->plan = optarg;
        } else if (option == 'g') {
            options->generator = rotation_join(options->generators, optarg);
        } else if (option == 'k') {
            if (!number_parse_integer(optarg, 1, PLAN_MAX_SUBSTRATES, &options->substrates, &error))
                return error_prepend(&error, "-k"), usage_error(error.message);
        } else if (option == 'd') {
            options->state_dir = optarg;
        } else if (option == 'E' || option == 'R') {
            options->mode = MAX(options->mode, option == 'E' ? POLICY_EAGER : POLICY_HANDS_OFF);
        } else if (option == 't') {
            options->trace = optarg;
        } else if (option == 's') {
            options->status = true;
        } else if (option == 'j') {
            options->json = true;
        } else if (option == 'h' || option == 'V') {
            fputs(option == 'h' ? help : "mcpr-host " PACKAGE_VERSION "\n", stdout);
            return STATUS_DONE;
        } else if (!tls_options_take(&options->tls, option, optarg)) {
            return usage_error("bad usage");
        }
    }
    if (optind < argc)
        return usage_error("it takes only options");
    if (!!options->plan + !!options->generator + !!options->substrates > 1)
        return usage_error("give only one of --plan, --generator and -k");
    if (options->json && !options->status)
        return usage_error("--json goes with --status");
    return KEEP_GOING;
}

/* The settings belong to a network namespace, and several of those may share the folder. */
static char *state_path(const struct options *options, const char *extension)
{
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    uint64_t cookie = 0;

    getsockopt(fd, SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &(socklen_t){sizeof(cookie)});
    close(fd);
    return xasprintf("%s/host-%" PRIu64 ".%s", options->state_dir ?: DEFAULT_STATE_DIR, cookie,
                     extension);
}

static void print_status(json_t *status)
{
    json_t *connection;
    size_t i;

    control_print_section(stdout, "Bands", json_object_get(status, "bands"));
    control_print_section(stdout, "Generator", json_object_get(status, "generator"));
    control_print_section(stdout, "Kernel", json_object_get(status, "kernel"));
    control_print_section(stdout, "Counters", json_object_get(status, "counters"));
    control_print_section(stdout, "Avoided as slow", json_object_get(status, "avoided"));
    json_array_foreach(json_object_get(status, "connections"), i, connection) {
        const char *token, *side, *local, *remote;
        json_t *obstacle, *subflows, *failures;

        if (json_unpack(connection, "{ss ss ss ss so so so}", "token", &token, "side", &side,
                        "local", &local, "remote", &remote, "obstacle", &obstacle, "subflows",
                        &subflows, "failures", &failures) < 0)
            continue;

        char *title =
            xasprintf("Connection %s, %s %s with %s%s%s", token, side, local, remote,
                      json_is_string(obstacle) ? ": " : "", json_string_value(obstacle) ?: "");

        control_print_section(stdout, title, subflows);
        control_print_section(stdout, "Its failures", failures);
        free(title);
    }
}

static int show_status(const struct agent *agent)
{
    struct error error;
    json_t *status = control_ask(agent->socket_path, "status", &error);

    if (!status)
        return fail(STATUS_FAILED, &error);
    if (agent->options.json)
        table_print_json(stdout, status);
    else
        print_status(status);
    json_decref(status);
    return STATUS_DONE;
}

static json_t *answer(void *owner, const char *request, struct error *error)
{
    struct agent *agent = owner;

    if (strcmp(request, "status") != 0) {
        error_format(error, "there is no request \"%s\"", request);
        return NULL;
    }

    json_t *status = manager_status(agent->manager);

    json_object_set_new(json_object_get(status, "counters"), "plan_files_refused",
                        json_integer(agent->plans_refused));
    json_object_set(status, "kernel", agent->features);
    json_object_set_new(status, "generator",
                        agent->client ? channel_client_status(agent->client) : json_null());
    return status;
}

static bool read_bands(struct bands *bands, const struct options *options, struct error *error)
{
    struct plan *plan = options->plan ? plan_read(options->plan, error)
                                      : plan_new(options->substrates ?: DEFAULT_SUBSTRATES);
    bool sound = plan && plan_finish(plan, error);

    if (sound)
        bands_from_plan(bands, plan);
    plan_free(plan);
    return sound;
}

static void take_bands(void *owner, const struct bands *bands)
{
    manager_set_bands(((struct agent *)owner)->manager, bands);
}

static void reload(void *owner)
{
    struct agent *agent = owner;
    struct bands bands;
    struct error error;

    if (!agent->options.plan) {
        log_info("SIGHUP: there is no plan file to read again");
    } else if (read_bands(&bands, &agent->options, &error)) {
        take_bands(agent, &bands);
    } else {
        agent->plans_refused++;
        log_error("%s; the bands stay as they were", error.message);
    }
}

static bool start_client(struct agent *agent, struct error *error)
{
    char hostname[HOST_NAME_MAX + 1] = "";
    struct channel_client_options options = {
        .generator = agent->options.generator,
        .tls = agent->options.tls,
        .role = CHANNEL_HOST,
        .name = hostname,
        .owner = agent,
        .take_bands = take_bands,
    };

    gethostname(hostname, sizeof(hostname) - 1);
    agent->client = channel_client_new(agent->loop, &options, error);
    return agent->client != NULL;
}

/* Without a folder the agent still works, so only one that was asked for is required. */
static bool open_state(struct agent *agent, struct error *error)
{
    if (control_is_taken(agent->socket_path))
        return error_set(error, "another mcpr-host already runs in this network namespace");
    if (file_make_folder(agent->options.state_dir ?: DEFAULT_STATE_DIR, error))
        agent->control = control_new(agent->loop, agent->socket_path, answer, agent, error);
    if (agent->control)
        agent->setup.record = agent->record_path;
    else if (!agent->options.state_dir)
        log_warning("%s; without --state-dir there is no status, and no restoring after a crash",
                    error->message);
    return agent->control || !agent->options.state_dir;
}

static void note_feature(struct agent *agent, const char *name, const char *state, const char *lack)
{
    if (!agent->setup.kernel->features.probed)
        state = "unknown";
    else if (!state)
        log_warning("this kernel %s", lack);
    json_object_set_new(agent->features, name, json_string(state ?: "missing"));
}

static void probe_kernel(struct agent *agent)
{
    const struct kernel_features *found = &agent->setup.kernel->features;

    kernel_probe(agent->setup.kernel);

    const char *how = found->must_announce ? "by announcement" : "yes";

    agent->features = json_object();
    note_feature(agent, "backup_joins", found->backup_joins ? how : NULL,
                 "cannot open a join as a backup, so nothing guards against its fault that damages "
                 "data; see docs/hosts.md");
    note_feature(agent, "stream_samples", found->stream_samples ? "yes" : NULL,
                 "lacks CONFIG_INET_MPTCP_DIAG, so data that a peer drops is resent slowly");
}

static int run(struct agent *agent)
{
    struct bands bands;
    struct error error;

    if (agent->options.generator ? !start_client(agent, &error)
                                 : !read_bands(&bands, &agent->options, &error))
        return fail(STATUS_BAD_INPUT, &error);
    agent->setup.kernel = kernel_open(&error);
    if (!agent->setup.kernel || !open_state(agent, &error) || !setup_apply(&agent->setup, &error))
        return fail(STATUS_FAILED, &error);
    if (agent->options.trace && !(agent->trace = trace_open(agent->options.trace, &error)))
        return fail(STATUS_BAD_INPUT, &error);
    log_as_daemon();
    probe_kernel(agent);
    log_info("mcpr-host " PACKAGE_VERSION " manages this host's MPTCP connections");
    agent->manager =
        manager_new(agent->loop, agent->setup.kernel, agent->options.mode, agent->trace);
    if (!agent->options.generator)
        take_bands(agent, &bands);
    supervisor_run(agent->loop, manager_check_up, agent->manager);
    return STATUS_DONE;
}

static int serve(struct agent *agent)
{
    struct signals signals;

    agent->loop = ev_default_loop(0);
    signals_start(&signals, agent->loop, reload, agent);

    int status = run(agent);

    setup_restore(&agent->setup);
    control_free(agent->control);
    channel_client_free(agent->client);
    manager_free(agent->manager);
    if (agent->trace)
        fclose(agent->trace);
    json_decref(agent->features);
    kernel_close(agent->setup.kernel);
    signals_stop(&signals);
    ev_loop_destroy(agent->loop);
    return status;
}

int main(int argc, char **argv)
{
    struct agent agent = {0};
    int status = parse_options(&agent.options, argc, argv);

    if (status != KEEP_GOING)
        return status;
    agent.socket_path = state_path(&agent.options, "sock");
    agent.record_path = state_path(&agent.options, "json");
    status = agent.options.status ? show_status(&agent) : serve(&agent);
    free(agent.socket_path);
    free(agent.record_path);
    return status;
}
