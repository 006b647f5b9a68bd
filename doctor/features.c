/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the kernel can do, found by asking it to list such objects. */
#include "doctor/checks.h"

#include <linux/fib_rules.h>
#include <linux/nexthop.h>
#include <unistd.h>

static int dump_nexthops(int type)
{
    /* No nexthop is of this family, so the answer is short. */
    struct nhmsg header = {.nh_family = AF_UNIX};

    return doctor_dump(type, &header, sizeof(header), NULL, NULL);
}

/* Port ranges in rules are older than nexthop objects, which have a check of their own. */
void check_policy_rules(const struct doctor *doctor, struct finding *finding)
{
    struct fib_rule_hdr header = {.family = AF_INET};
    int status = doctor_dump(RTM_GETRULE, &header, sizeof(header), NULL, NULL);

    (void)doctor;
    if (status == 0)
        finding_ok(finding, "the kernel has policy rules, which select substrates by port");
    else
        finding_bad(finding, VERDICT_ERROR,
                    "use a kernel with CONFIG_IP_MULTIPLE_TABLES and CONFIG_IPV6_MULTIPLE_TABLES",
                    "there are no policy rules (%s), and so no substrates", nl_geterror(status));
}

void check_nexthops(const struct doctor *doctor, struct finding *finding)
{
    int status = dump_nexthops(RTM_GETNEXTHOP);

    (void)doctor;
    if (status == 0)
        finding_ok(finding, "the kernel has nexthop objects");
    else
        finding_bad(
            finding, VERDICT_ERROR, "use Linux 5.13 or later",
            "there are no nexthop objects (%s), so mcprd cannot follow other programs' routes",
            nl_geterror(status));
}

void check_resilient_groups(const struct doctor *doctor, struct finding *finding)
{
    int status = dump_nexthops(RTM_GETNEXTHOPBUCKET);

    (void)doctor;
    if (status == 0)
        finding_ok(finding, "the kernel has resilient groups, and so is Linux 5.13 or later");
    else
        finding_bad(finding, VERDICT_WARNING, "use Linux 5.13 or later",
                    "there are no resilient groups (%s), so the kernel is older than MCPR supports",
                    nl_geterror(status));
}

void check_mptcp(const struct doctor *doctor, struct finding *finding)
{
    (void)doctor;
    if (access("/proc/sys/net/mptcp/enabled", F_OK) != 0)
        finding_bad(finding, VERDICT_ERROR, "use Linux 5.19 or later with CONFIG_MPTCP",
                    "the kernel has no MPTCP");
    else if (access("/proc/sys/net/mptcp/pm_type", F_OK) != 0 &&
             access("/proc/sys/net/mptcp/path_manager", F_OK) != 0)
        finding_bad(finding, VERDICT_ERROR, "use Linux 5.19 or later",
                    "MPTCP cannot take a path manager in user space");
    else
        finding_ok(finding, "the kernel has MPTCP with a path manager in user space; mcpr-host "
                            "turns both on");
}
