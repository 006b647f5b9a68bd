/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Inside the doctor: the checks, and what they share. A new one is a function and a row. */
#pragma once

#include <netlink/attr.h>
#include <netlink/msg.h>

#include "doctor/doctor.h"

/* Each calls finding_ok() once, or finding_bad() for each thing that is wrong. */
typedef void check_fn(const struct doctor *doctor, struct finding *finding);

void finding_ok(struct finding *finding, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void finding_bad(struct finding *finding, enum verdict verdict, const char *cure,
                 const char *format, ...) __attribute__((format(printf, 4, 5)));

/* dump.c: returns 0 or one of libnl's errors. `visit` may be NULL. */
int doctor_dump(int type, void *header, size_t size, nl_recvmsg_msg_cb_t visit, void *context);

/* features.c */
check_fn check_policy_rules, check_nexthops, check_resilient_groups, check_mptcp;
/* masters.c, neighbors.c, rules.c */
check_fn check_masters, check_neighbors, check_rule_order;
/* networkd.c */
enum {
    NETWORKD_SETTINGS = 2, /* that must be off */
};

check_fn check_networkd;
/* Changes those of `off` that the file sets. */
void networkd_read(const char *path, bool off[NETWORKD_SETTINGS]);

/* sysctls.c */
check_fn check_ipv4_forwarding, check_ipv6_forwarding, check_rp_filter, check_redirects,
    check_accept_local, check_ipv4_hash, check_ipv6_hash, check_compat_mode, check_fast_reroute,
    check_reassembly, check_ephemeral_ports;
