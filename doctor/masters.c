/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Interfaces that belong to a bridge, a bond or a VRF, and so not to the main table's routing. */
#include "doctor/checks.h"

#include <net/if.h>

#include "doctor/membership.h"

static const struct membership memberships[] = {
    {"bridge", "bridge port", "its packets go to the bridge", "configure the bridge in its place"},
    {"bond", "bond member", "its packets go to the bond", "configure the bond in its place"},
    {"vrf", "in a vrf", "mcprd routes in the default VRF only",
     "take it out of the VRF, or use a network namespace with an mcprd of its own"},
    {NULL, "enslaved", "its packets go to its master", "configure the master in its place"},
};

const struct membership *link_membership(struct nlattr **attributes)
{
    struct nlattr *info[IFLA_INFO_MAX + 1] = {0};
    const struct membership *found = memberships;

    if (attributes[IFLA_LINKINFO])
        nla_parse_nested(info, IFLA_INFO_MAX, attributes[IFLA_LINKINFO], NULL);

    /* A VRF's own device serves as its loopback. */
    bool is_vrf = info[IFLA_INFO_KIND] && nla_strcmp(info[IFLA_INFO_KIND], "vrf") == 0;
    const struct nlattr *kind = info[is_vrf ? IFLA_INFO_KIND : IFLA_INFO_SLAVE_KIND];
    if (!is_vrf && !attributes[IFLA_MASTER])
        return NULL;
    while (found->kind && (!kind || nla_strcmp(kind, found->kind) != 0))
        found++;
    return found;
}

struct search {
    const struct doctor *doctor;
    struct finding *finding;
};

static bool runs_isis(const struct doctor *doctor, const char *name)
{
    const json_t *row;
    size_t i;

    ARRAY_EACH(named, doctor->interfaces)
        if (strcmp(*named, name) == 0)
            return true;
    json_array_foreach(doctor->router_interfaces, i, row)
        if (strcmp(json_string_value(json_object_get(row, "name")) ?: "", name) == 0)
            return true;
    return false;
}

static int take_link(struct nl_msg *message, void *context)
{
    const struct search *search = context;
    struct nlattr *attributes[IFLA_MAX + 1];
    char master[IF_NAMESIZE] = "";

    if (nlmsg_parse(nlmsg_hdr(message), sizeof(struct ifinfomsg), attributes, IFLA_MAX, NULL) < 0 ||
        !attributes[IFLA_IFNAME])
        return NL_OK;

    const char *name = nla_get_string(attributes[IFLA_IFNAME]);
    const struct membership *membership = link_membership(attributes);
    if (!membership || !runs_isis(search->doctor, name))
        return NL_OK;
    if (attributes[IFLA_MASTER])
        if_indextoname(nla_get_u32(attributes[IFLA_MASTER]), master);
    finding_bad(search->finding, VERDICT_ERROR, membership->cure, "%s (%s, %s) is not used: %s",
                name, membership->state, *master ? master : name, membership->cause);
    return NL_OK;
}

void check_masters(const struct doctor *doctor, struct finding *finding)
{
    struct ifinfomsg header = {0};

    doctor_dump(RTM_GETLINK, &header, sizeof(header), take_link, &(struct search){doctor, finding});
    if (!finding->text)
        finding_ok(finding, doctor->interfaces.count || doctor->router_interfaces
                                ? "no IS-IS interface belongs to a bridge, a bond or a VRF"
                                : "not checked; name the IS-IS interfaces, or let mcprd run");
}
