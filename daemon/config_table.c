/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/config_table.h"

#include "base/number.h"
#include "base/text.h"
#include "channel/control.h"
#include "channel/endpoint.h"
#include "daemon/config.h"
#include "substrate/plan.h"

static bool check_net(const char *text, struct error *error)
{
    return net_parse(text, &(struct area){0}, &(uint64_t){0}, error);
}

static bool check_hostname(const char *text, struct error *error)
{
    return text_is_utf8(text) || error_set(error, "it is not UTF-8");
}

static bool check_interface(const char *text, struct error *error)
{
    if (strpbrk(text, "/: \t\n"))
        return error_set(error, "\"%s\" cannot be the name of an interface", text);
    return check_hostname(text, error);
}

static bool check_key_id(const char *text, struct error *error)
{
    return number_parse_integer(text, 0, UINT16_MAX, &(int64_t){0}, error);
}

static bool check_source(const char *text, struct error *error)
{
    return strcmp(text, "kernel") == 0 || strcmp(text, "default") == 0 ||
           error_set(error,
                     "\"%.80s\" is not a source of routes; there are \"kernel\" and \"default\"",
                     text);
}

static bool check_address(const char *text, struct error *error)
{
    struct prefix address;

    return prefix_parse(text, &address, error) &&
           ((address.length == family_bytes(address.family) * 8 && prefix_is_routable(&address)) ||
            error_set(error, "\"%.80s\" is not one global address", text));
}

static bool check_endpoint(const char *text, struct error *error)
{
    return endpoint_parse(&(struct endpoint){0}, text, error);
}

static bool check_rule(const char *text, struct error *error)
{
    return filter_rule_parse(text, &(struct filter_rule){0}, error);
}

/* clang-format off */
#define ROW(type, key, how, member) .name = (key), .kind = SETTING_##how, .offset = offsetof(struct type, member)
#define RANGE(from, to, usual) .least = (from), .most = (to), .initial = (usual)

static const struct setting interface_table[] = {
    {ROW(interface_config, "metric", INTEGER, metric), RANGE(1, LSP_UNUSABLE_METRIC - 1, NULL)},
    {ROW(interface_config, "passive", SWITCH, passive)},
    {ROW(interface_config, "accept-reverse-metric", SWITCH, accepts_reverse_metric), .initial = "true"},
    {ROW(interface_config, "network", CHOICE, broadcast), .argument = "point-to-point|broadcast"},
    {ROW(interface_config, "hello-padding", SWITCH, pads_hellos), .initial = "true"},
    {ROW(interface_config, "priority", INTEGER, priority), RANGE(0, 127, "64")},
    {ROW(interface_config, "key", TEXT, key), .most = PLAN_MAX_NAME},
    {ROW(interface_config, "bandwidth", REAL, bandwidth_mbps), RANGE(0, 1e9, NULL)},
    {ROW(interface_config, "delay", REAL, delay_ms), RANGE(0, 16777, NULL)},
    {ROW(interface_config, "loss", REAL, loss), RANGE(0, 1, NULL)},
    {ROW(interface_config, "bfd", SWITCH, bfd)},
    {ROW(interface_config, "bfd-family", CHOICE, bfd_family), .argument = "auto|ipv4|ipv6"},
    {ROW(interface_config, "link-bfd-interval-ms", INTEGER, bfd_interval_ms), RANGE(10, 60000, NULL)},
    {ROW(interface_config, "link-bfd-multiplier", INTEGER, bfd_multiplier), RANGE(2, 255, NULL)},
    {ROW(interface_config, "shape", SWITCH, shape)},
    {ROW(interface_config, "link-secrets", LIST, hello_keys), .check = check_key_id},
    {0},
};

static const struct setting secret_table[] = {
    {ROW(key_config, "algorithm", CHOICE, algorithm), .initial = "hmac-sha-256",
     .argument = "hmac-md5|hmac-sha-256|hmac-sha-1|hmac-sha-224|hmac-sha-384|hmac-sha-512|clear-text"},
    {ROW(key_config, "text", TEXT, secret), .most = KEY_MAX_SECRET},
    {0},
};

/* A setting with `help` is also a flag. */
const struct setting config_table[] = {
    {ROW(config, "hostname", TEXT, hostname), .most = PLAN_MAX_NAME, .check = check_hostname,
     .argument = "NAME", .help = "this router's name in IS-IS and in plans (default: the machine's)"},
    {ROW(config, "net", TEXT, net), .check = check_net,
     .argument = "NET", .help = "49.0001.0000.0000.0001.00 (default: made from the hostname)"},
    {ROW(config, "interface", SECTION, interfaces), .most = 15, .check = check_interface,
     .members = interface_table, .item_size = sizeof(struct interface_config)},
    {ROW(config, "overload", SWITCH, overload), .help = "ask other routers to send no transit traffic"},
    {ROW(config, "overload-on-startup", INTEGER, startup_overload_s), RANGE(0, 86400, "0")},
    {ROW(config, "metric-style", CHOICE, metric_style), .initial = "wide", .argument = "wide|narrow|transition"},
    {ROW(config, "reference-bandwidth", REAL, reference_mbps), RANGE(0, 1e9, "0")},
    {ROW(config, "hello-interval", REAL, hello_interval_s), RANGE(0.1, 600, "3")},
    {ROW(config, "hello-multiplier", INTEGER, hello_multiplier), RANGE(2, 100, "3")},
    {ROW(config, "bfd-interval-ms", INTEGER, bfd_interval_ms), RANGE(10, 60000, "300")},
    {ROW(config, "bfd-multiplier", INTEGER, bfd_multiplier), RANGE(2, 255, "3")},
    {ROW(config, "lsp-size", INTEGER, lsp_size), RANGE(ISIS_MIN_LSP_SIZE, ISIS_MAX_LSP_SIZE, "1397")},
    {ROW(config, "lsp-lifetime", INTEGER, lsp_lifetime_s), RANGE(350, 65535, "1200")},
    {ROW(config, "extend-lifetimes", SWITCH, extends_lifetimes)},
    {ROW(config, "purge-originator", SWITCH, names_purges), .initial = "true"},
    {ROW(config, "max-lsps", INTEGER, max_lsps), RANGE(2, 1000000, "65536")},

    {ROW(config, "secret", SECTION, keys), .check = check_key_id,
     .members = secret_table, .item_size = sizeof(struct key_config)},
    {ROW(config, "domain-secrets", LIST, domain_keys), .check = check_key_id},
    {ROW(config, "hello-secrets", LIST, hello_keys), .check = check_key_id},
    {ROW(config, "accept-unauthenticated", SWITCH, accept_unauthenticated)},

    {ROW(config, "redistribute", LIST, redistribute), .check = check_source,
     .argument = "kernel", .help = "announce other programs' routes; or \"default\" for only that"},
    {ROW(config, "redistribute-filter", LIST, redistribute_rules), .check = check_rule},
    {ROW(config, "redistribute-metric", INTEGER, redistribute_metric), RANGE(0, LSP_UNUSABLE_METRIC - 1, "0")},
    {ROW(config, "originate-default", SWITCH, originate_default)},
    {ROW(config, "preferred-source", LIST, source_texts), .check = check_address,
     .argument = "ADDR", .help = "the source of this router's own packets; one for each family"},

    {ROW(config, "cores", INTEGER, cores), RANGE(1, 1024, NULL)},
    {ROW(config, "excess-substrates", CHOICE, declines), .argument = "share|decline"},
    {ROW(config, "alternates", SWITCH, alternates), .initial = "true"},
    {ROW(config, "transition-step-ms", INTEGER, transition_step_ms), RANGE(0, 5000, "50")},
    {ROW(config, "spf-initial-ms", INTEGER, spf_ms[0]), RANGE(0, 60000, "0")},
    {ROW(config, "spf-short-ms", INTEGER, spf_ms[1]), RANGE(0, 60000, "0")},
    {ROW(config, "spf-long-ms", INTEGER, spf_ms[2]), RANGE(0, 60000, "25")},
    {ROW(config, "spf-learn-ms", INTEGER, spf_ms[3]), RANGE(0, 60000, "250")},
    {ROW(config, "spf-holddown-ms", INTEGER, spf_ms[4]), RANGE(1, 60000, "500")},
    {ROW(config, "restart-time", INTEGER, restart_time_s), RANGE(1, 3600, "60")},

    {ROW(config, "plan", TEXT, plan), .argument = "FILE", .help = "run this plan"},
    {ROW(config, "generator", TEXT, generator), .argument = "HOST:PORT", .joins = true, .help = "or take plans from mcpr-gen; may be repeated"},
    {ROW(config, "tls-cert", TEXT, tls.cert), .argument = "FILE", .help = "this router's certificate for the generator"},
    {ROW(config, "tls-key", TEXT, tls.key), .argument = "FILE", .help = "its private key"},
    {ROW(config, "tls-ca", TEXT, tls.ca), .argument = "FILE", .help = "the authority of the generator's certificate"},
    {ROW(config, "no-tls", SWITCH, tls.disabled), .help = "reach a generator off loopback without TLS"},
    {ROW(config, "socket", TEXT, socket), .argument = "PATH", .help = "for mcpr (default " ROUTER_SOCKET ")"},
    {ROW(config, "metrics", TEXT, metrics), .check = check_endpoint,
     .argument = "HOST:PORT", .help = "serve Prometheus metrics over HTTP (default: off)"},
    {ROW(config, "state-dir", TEXT, state_dir), .initial = DEFAULT_STATE_DIR,
     .argument = "DIR", .help = "keeps the generator's last plan (default " DEFAULT_STATE_DIR ")"},
    {ROW(config, "log-level", CHOICE, log_level), .initial = "info",
     .argument = "error|warning|info|debug", .help = "(default info)"},
    {0},
};
/* clang-format on */
