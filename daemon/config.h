/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * mcprd's configuration: a file, with flags on top. It is read and checked whole before any of
 * it takes effect, and never changes afterwards; a reload makes another.
 */
#pragma once

#include <stdio.h>

#include "base/settings.h"
#include "channel/tls.h"
#include "daemon/filter.h"
#include "daemon/route.h"
#include "proto/isis/isis.h"
#include "spf/backoff.h"

#define LEAST_SHAPED_MBPS 0.1
#define DEFAULT_STATE_DIR "/var/lib/mcpr"

enum bfd_family {
    BFD_OVER_EITHER,
    BFD_OVER_IPV4,
    BFD_OVER_IPV6,
};

struct interface_config {
    const char *name; /* or a pattern */
    int64_t metric;   /* 0 unless given */
    bool passive;
    bool accepts_reverse_metric;
    bool pads_hellos;
    int64_t broadcast;
    int64_t priority;
    const char *key;
    double bandwidth_mbps;
    double delay_ms;
    double loss;
    bool bfd;
    bool shape;
    int64_t bfd_family;
    int64_t bfd_interval_ms; /* these two are 0 where the router's apply */
    int64_t bfd_multiplier;
    struct setting_list hello_keys;

    struct circuit_config circuit; /* derived; see sections.h for its name, IDs and metric */
};

struct key_config {
    const char *id;
    int64_t algorithm;
    const char *secret;
};

struct config {
    const char *hostname;
    const char *net;
    ARRAY(struct interface_config) interfaces;
    bool overload;
    int64_t startup_overload_s;
    int64_t metric_style;
    double reference_mbps;
    double hello_interval_s;
    int64_t hello_multiplier;
    int64_t bfd_interval_ms;
    int64_t bfd_multiplier;
    int64_t lsp_size;
    int64_t lsp_lifetime_s;
    bool extends_lifetimes;
    bool names_purges;
    int64_t max_lsps;

    ARRAY(struct key_config) keys;
    struct setting_list domain_keys;
    struct setting_list hello_keys;
    bool accept_unauthenticated;

    struct setting_list redistribute;
    struct setting_list redistribute_rules;
    int64_t redistribute_metric;
    bool originate_default;
    struct setting_list source_texts;

    int64_t cores;
    int64_t declines;
    bool alternates;
    int64_t transition_step_ms;
    int64_t spf_ms[5]; /* in the order of struct backoff_config */
    int64_t restart_time_s;

    const char *plan;
    const char *generator;
    struct tls_options tls;
    const char *socket;
    const char *metrics;
    const char *state_dir;
    int64_t log_level;

    /* From the command line only. */
    const char *file;
    bool check;
    bool help;
    bool version;

    /* Derived. */
    struct isis_config isis;
    struct backoff_config backoff;
    struct filter filter;
    bool redistributes_kernel;
    bool redistributes_default;
    struct preferred_sources sources;
    struct names strings;
};

/* NULL on an error, which is then bad input. With --help or --version nothing else is checked. */
struct config *config_load(int argc, char **argv, struct error *error);
void config_free(struct config *config);
void config_print_help(FILE *out);

/* Whether a running router can move from the one to the other. */
bool config_check_change(const struct config *old, const struct config *fresh, struct error *error);
enum log_level config_log_level(const struct config *config);
