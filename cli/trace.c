/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr trace: which substrate and which paths a flow takes from a running router. */
#include <net/if.h>
#include <netinet/in.h>

#include "base/array.h"
#include "base/flags.h"
#include "base/number.h"
#include "base/prefix.h"
#include "base/table.h"
#include "channel/control.h"
#include "cli/command.h"

struct request {
    struct global_options global;
    struct prefix source;
    struct prefix destination;
    const char *protocol;
    int64_t source_port;
    int64_t destination_port;
    int64_t dscp;
    const char *ingress;
    bool help;
};

static void print_help(void)
{
    puts("usage: mcpr trace DESTINATION [OPTION]...\n\n"
         "Shows the selectors that a flow matches, all its equal-cost paths from this router with\n"
         "the substrate of each hop, and the first hop that the kernel gives it. No packet is\n"
         "sent. The exit status is 1 if the kernel cannot route the flow.\n\n"
         "  --from ADDRESS    the source (default: this router)\n"
         "  --protocol NAME   tcp (the default), udp or icmp\n"
         "  --sport PORT      the source port\n"
         "  --dport PORT      the destination port\n"
         "  --dscp NUMBER     0 to 63\n"
         "  --iif NAME        where it comes in (default: the interface that leads to the source)\n"
         "  --socket PATH     the router's control socket (default " ROUTER_SOCKET ")\n"
         "  --json            print JSON");
}

static bool parse_address(const char *text, struct prefix *address, struct error *error)
{
    return prefix_parse(text, address, error) &&
           (address->length == 8 * family_bytes(address->family) ||
            error_set(error, "give one address, and not the prefix %s", text));
}

static bool take_option(struct request *request, int option, struct error *error)
{
    switch (option) {
    case 'f':
        return parse_address(optarg, &request->source, error);
    case 'S':
        return number_parse_integer(optarg, 1, UINT16_MAX, &request->source_port, error);
    case 'D':
        return number_parse_integer(optarg, 1, UINT16_MAX, &request->destination_port, error);
    case 'd':
        return number_parse_integer(optarg, 0, 63, &request->dscp, error);
    case 'i':
        request->ingress = optarg;
        return (*optarg && strlen(optarg) < IFNAMSIZ && !strpbrk(optarg, "/ \t\r\n")) ||
               error_set(error, "\"%.80s\" cannot be the name of an interface", optarg);
    default:
        request->protocol = option == 'p' ? optarg : request->protocol;
        request->global.socket = option == 's' ? optarg : request->global.socket;
        request->global.json |= option == 'j';
        request->help |= option == 'h';
        return true;
    }
}

static bool parse_options(struct request *request, int argc, char **argv, struct error *error)
{
    static const struct option known[] = {
        {"from", required_argument, NULL, 'f'},   {"protocol", required_argument, NULL, 'p'},
        {"sport", required_argument, NULL, 'S'},  {"dport", required_argument, NULL, 'D'},
        {"dscp", required_argument, NULL, 'd'},   {"iif", required_argument, NULL, 'i'},
        {"socket", required_argument, NULL, 's'}, {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},         {0},
    };
    int option, index = 0;

    while ((option = flags_next(argc, argv, "h", known, &index)) != -1) {
        if (option == '?')
            return error_set(error, "bad option");
        if (!take_option(request, option, error))
            return error_wrap(error, "--%s", known[index].name);
    }
    if (request->help)
        return true;
    if (argc - optind != 1)
        return error_set(error, "name one destination address");
    return parse_address(argv[optind], &request->destination, error);
}

/* The line for the router, for the caller to free. */
static char *format_request(const struct request *request, struct error *error)
{
    int family = request->destination.family;
    bool icmp = strcmp(request->protocol, "icmp") == 0, udp = strcmp(request->protocol, "udp") == 0;
    int protocol = icmp  ? (family == AF_INET ? IPPROTO_ICMP : IPPROTO_ICMPV6)
                   : udp ? IPPROTO_UDP
                         : IPPROTO_TCP;

    if (!icmp && !udp && strcmp(request->protocol, "tcp") != 0)
        error_format(error, "--protocol: say tcp, udp or icmp");
    else if (icmp && (request->source_port || request->destination_port))
        error_format(error, "ICMP has no ports");
    else if (request->source.family && request->source.family != family)
        error_format(error, "the source and the destination are of different families");
    else if (request->ingress && !request->source.family)
        error_format(error, "--iif needs --from");
    else
        return xasprintf(
            "trace %s %s %d %d %d %d %s", prefix_format_address(&request->destination).text,
            request->source.family ? prefix_format_address(&request->source).text : "/", protocol,
            (int)request->source_port, (int)request->destination_port, (int)request->dscp,
            request->ingress ? request->ingress : "/");
    return NULL;
}

static void print_trace(json_t *trace)
{
    json_t *kernel = json_pack("[O]", json_object_get(trace, "kernel"));
    const char *service = json_string_value(json_object_get(trace, "service"));

    printf("Outcome: %s%s%s\nPrefix: %s\n\n", json_string_value(json_object_get(trace, "outcome")),
           service ? " " : "", service ? service : "",
           json_string_value(json_object_get(trace, "prefix")) ?: "none");
    control_print_section(stdout, "Selectors, in order", json_object_get(trace, "selectors"));
    control_print_section(
        stdout, json_is_true(json_object_get(trace, "truncated")) ? "The first paths" : "Paths",
        json_object_get(trace, "paths"));
    control_print_section(stdout, "The kernel's first hop", kernel);
    json_decref(kernel);
}

int command_trace(int argc, char **argv, const struct global_options *global)
{
    struct request request = {.global = *global, .protocol = "tcp"};
    struct error error;
    char *line = NULL;

    if (!parse_options(&request, argc, argv, &error) ||
        (!request.help && !(line = format_request(&request, &error))))
        return command_usage_error("trace", "%s", error.message);
    if (request.help) {
        print_help();
        return STATUS_DONE;
    }

    json_t *answer = control_ask(request.global.socket ?: ROUTER_SOCKET, line, &error);
    free(line);
    if (!answer)
        return command_fail(STATUS_FAILED, &error);

    json_t *trace = json_object_get(answer, "trace");
    bool routed = json_is_null(json_object_get(json_object_get(trace, "kernel"), "error"));
    if (request.global.json)
        table_print_json(stdout, answer);
    else
        print_trace(trace);
    json_decref(answer);
    return routed ? STATUS_DONE : STATUS_FAILED;
}
