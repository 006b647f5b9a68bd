/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "doctor/checks.h"

#include <stdarg.h>
#include <stdio.h>

static const struct check {
    const char *name;
    unsigned roles;
    check_fn *run;
} checks[] = {
    {"policy-rules", DOCTOR_ROUTER, check_policy_rules},
    {"nexthop-objects", DOCTOR_ROUTER, check_nexthops},
    {"resilient-groups", DOCTOR_ROUTER, check_resilient_groups},
    {"ipv4-forwarding", DOCTOR_ROUTER, check_ipv4_forwarding},
    {"ipv6-forwarding", DOCTOR_ROUTER, check_ipv6_forwarding},
    {"rp-filter", DOCTOR_ROUTER, check_rp_filter},
    {"redirects", DOCTOR_ROUTER, check_redirects},
    {"accept-local", DOCTOR_ROUTER, check_accept_local},
    {"ipv4-multipath-hash", DOCTOR_ROUTER, check_ipv4_hash},
    {"ipv6-multipath-hash", DOCTOR_ROUTER, check_ipv6_hash},
    {"nexthop-compat-mode", DOCTOR_ROUTER, check_compat_mode},
    {"fast-reroute", DOCTOR_ROUTER, check_fast_reroute},
    {"rule-order", DOCTOR_ROUTER, check_rule_order},
    {"enslaved-interfaces", DOCTOR_ROUTER, check_masters},
    {"neighbors", DOCTOR_ROUTER, check_neighbors},
    {"reassembly", DOCTOR_ROUTER, check_reassembly},
    {"systemd-networkd", DOCTOR_ROUTER, check_networkd},
    {"mptcp", DOCTOR_HOST, check_mptcp},
    {"ephemeral-ports", DOCTOR_ROUTER | DOCTOR_HOST, check_ephemeral_ports},
};

const char *verdict_name(enum verdict verdict)
{
    static const char *const names[] = {"ok", "advice", "warning", "error"};

    return names[verdict];
}

/* A list that has grown long enough to make its point stays as it is. */
static void append(char **list, const char *item)
{
    char *old = *list;

    if (old && (strlen(old) > 1000 || strstr(old, item)))
        return;
    *list = old ? xasprintf("%s. Also: %s", old, item) : xstrdup(item);
    free(old);
}

__attribute__((format(printf, 2, 0))) static void set_text(struct finding *finding,
                                                           const char *format, va_list arguments)
{
    char text[512];

    vsnprintf(text, sizeof(text), format, arguments);
    append(&finding->text, text);
}

void finding_ok(struct finding *finding, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    set_text(finding, format, arguments);
    va_end(arguments);
}

void finding_bad(struct finding *finding, enum verdict verdict, const char *cure,
                 const char *format, ...)
{
    va_list arguments;

    finding->verdict = MAX(finding->verdict, verdict);
    append(&finding->cure, cure);
    va_start(arguments, format);
    set_text(finding, format, arguments);
    va_end(arguments);
}

void doctor_examine(struct doctor *doctor)
{
    for (const struct check *check = checks; check < checks + LENGTH_OF(checks); check++) {
        struct finding finding = {.check = check->name};

        if (!(check->roles & doctor->role) ||
            (doctor->only && strcmp(doctor->only, check->name) != 0))
            continue;
        check->run(doctor, &finding);
        ARRAY_PUSH(doctor->findings, finding);
    }
}

void doctor_free(struct doctor *doctor)
{
    ARRAY_EACH(finding, doctor->findings) {
        free(finding->text);
        free(finding->cure);
    }
    free(doctor->findings.items);
    free(doctor->interfaces.items);
}
