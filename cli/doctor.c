/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr doctor: what in this machine's kernel and settings stands in MCPR's way. */
#include <net/if.h>

#include "base/flags.h"
#include "base/log.h"
#include "base/table.h"
#include "channel/control.h"
#include "channel/printable.h"
#include "cli/command.h"
#include "doctor/doctor.h"
#include "substrate/plan_file.h"

struct options {
    const char *plan;
    const char *socket;
    bool json;
    bool help;
};

static void print_help(void)
{
    puts("usage: mcpr doctor [router|host] [OPTION]...\n\n"
         "Checks the kernel and the settings of this network namespace for a router (the default)\n"
         "or an MPTCP host, and names the cure for each finding. It changes nothing. The exit\n"
         "status is 1 if any finding is an error.\n\n"
         "  --interface NAME  look at this one (default: all that are up); may be repeated\n"
         "  --plan FILE       compare ports with this plan's (default: the usual bands)\n"
         "  --json            print JSON");
}

static bool parse_options(struct options *options, struct doctor *doctor, int argc, char **argv,
                          struct error *error)
{
    static const struct option known[] = {
        {"interface", required_argument, NULL, 'i'},
        {"plan", required_argument, NULL, 'p'},
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    int option;

    while ((option = flags_next(argc, argv, "h", known, NULL)) != -1) {
        if (option == '?')
            return error_set(error, "bad option");
        if (option == 'i' && !if_nametoindex(optarg))
            return error_set(error, "there is no interface \"%.80s\"", optarg);
        if (option == 'i')
            ARRAY_PUSH(doctor->interfaces, optarg);
        options->plan = option == 'p' ? optarg : options->plan;
        options->json |= option == 'j';
        options->help |= option == 'h';
    }

    const char *role = optind < argc ? argv[optind] : "router";
    doctor->role = strcmp(role, "host") == 0 ? DOCTOR_HOST : DOCTOR_ROUTER;
    return (argc - optind <= 1 && (doctor->role == DOCTOR_HOST || strcmp(role, "router") == 0)) ||
           error_set(error, "say router or host");
}

static void print_json(const struct doctor *doctor)
{
    json_t *rows = json_array(), *whole = json_pack("{so}", "findings", rows);

    ARRAY_EACH(finding, doctor->findings)
        json_array_append_new(rows, json_pack("{ss ss so so}", "check", finding->check, "verdict",
                                              verdict_name(finding->verdict), "finding",
                                              printable_json(finding->text), "cure",
                                              printable_json(finding->cure)));
    table_print_json(stdout, whole);
    json_decref(whole);
}

static void print_text(const struct doctor *doctor)
{
    ARRAY_EACH(finding, doctor->findings) {
        log_make_printable(finding->text);
        printf("%-8s %s: %s\n", verdict_name(finding->verdict), finding->check, finding->text);
        if (finding->cure)
            printf("%-8s cure: %s\n", "", finding->cure);
    }
}

/* NULL if no router runs, or if its socket is closed to us: the doctor does without. */
static json_t *ask_router(const struct doctor *doctor, const struct options *options,
                          const char *request)
{
    if (doctor->role != DOCTOR_ROUTER)
        return NULL;
    return control_ask(options->socket ?: ROUTER_SOCKET, request, &(struct error){0});
}

static int examine(struct doctor *doctor, const struct options *options)
{
    struct plan *plan = NULL;
    int status = STATUS_DONE;
    struct error error;

    if (options->plan && !(plan = plan_read(options->plan, &error)))
        return command_fail(STATUS_BAD_INPUT, &error);

    json_t *interfaces = ask_router(doctor, options, "interfaces");
    json_t *needs = ask_router(doctor, options, "needs");
    doctor->plan = plan;
    doctor->router_needs = json_object_get(needs, "needs");
    doctor->router_interfaces = json_object_get(interfaces, "interfaces");
    doctor_examine(doctor);
    (options->json ? print_json : print_text)(doctor);
    ARRAY_EACH(finding, doctor->findings)
        status = finding->verdict == VERDICT_ERROR ? STATUS_FAILED : status;
    json_decref(needs);
    json_decref(interfaces);
    plan_free(plan);
    return status;
}

int command_doctor(int argc, char **argv, const struct global_options *global)
{
    struct options options = {.socket = global->socket, .json = global->json};
    struct doctor doctor = {0};
    int status = STATUS_DONE;
    struct error error;

    if (!parse_options(&options, &doctor, argc, argv, &error))
        status = command_usage_error("doctor", "%s", error.message);
    else if (options.help)
        print_help();
    else
        status = examine(&doctor, &options);
    doctor_free(&doctor);
    return status;
}
