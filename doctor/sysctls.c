/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The settings below /proc/sys/net. The kernel's ip-sysctl.rst says how they combine. */
#include "doctor/checks.h"

#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>
#include <stdio.h>

#include "base/file.h"
#include "base/prefix.h"

enum {
    MISSING = -1,
    HASH_PORTS = 0x30, /* of fib_multipath_hash_fields */
    MAX_NAMED = 8,     /* interfaces in one finding */
};

/* The first number of /proc/sys/net/FOLDER/NAME, and the second if asked for. */
static long read_numbers(const char *folder, const char *name, long *second)
{
    char *path = xasprintf("/proc/sys/net/%s/%s", folder, name), *rest;
    char *text = file_read(path, 64, &(size_t){0}, &(struct error){0});
    long value = text ? strtol(text, &rest, 0) : MISSING;

    if (second)
        *second = text ? strtol(rest, NULL, 0) : MISSING;
    free(text);
    free(path);
    return value;
}

static long sysctl(const char *folder, const char *name)
{
    return read_numbers(folder, name, NULL);
}

static long ipv4_setting(const char *interface, const char *name)
{
    char folder[64];

    snprintf(folder, sizeof(folder), "ipv4/conf/%s", interface);
    return sysctl(folder, name);
}

static bool has_address(const struct ifaddrs *all, const char *interface, int family)
{
    for (; all; all = all->ifa_next) {
        if (!all->ifa_addr || all->ifa_addr->sa_family != family)
            continue;

        const void *any = all->ifa_addr;
        struct prefix address =
            family == AF_INET
                ? prefix_address(family, &((const struct sockaddr_in *)any)->sin_addr)
                : prefix_address(family, &((const struct sockaddr_in6 *)any)->sin6_addr);
        /* An IPv4 address may have a label, as in eth0:1. */
        size_t length = strcspn(all->ifa_name, ":");

        if (interface ? strlen(interface) == length && !strncmp(all->ifa_name, interface, length)
                      : prefix_is_routable(&address))
            return true;
    }
    return false;
}

/* Whether the machine has an address of the family that others could route to. */
static bool is_in_use(int family)
{
    struct ifaddrs *all = NULL;
    bool used = getifaddrs(&all) != 0 || has_address(all, NULL, family);

    freeifaddrs(all);
    return used;
}

static bool carries_traffic(const struct doctor *doctor, const struct ifaddrs *link)
{
    if ((link->ifa_addr && link->ifa_addr->sa_family != AF_PACKET) ||
        (link->ifa_flags & IFF_LOOPBACK))
        return false;
    ARRAY_EACH(name, doctor->interfaces)
        if (strcmp(*name, link->ifa_name) == 0)
            return true;
    return doctor->interfaces.count == 0 && (link->ifa_flags & IFF_UP);
}

struct culprits {
    size_t count;
    char names[MAX_NAMED * (IFNAMSIZ + 2) + 16];
};

typedef bool culprit_fn(const char *interface, bool numbered);

static struct culprits find_culprits(const struct doctor *doctor, culprit_fn *is_culprit)
{
    struct culprits found = {0};
    struct ifaddrs *all = NULL;

    getifaddrs(&all);
    for (const struct ifaddrs *link = all; link; link = link->ifa_next) {
        size_t used = strlen(found.names);

        if (!carries_traffic(doctor, link) ||
            !is_culprit(link->ifa_name, has_address(all, link->ifa_name, AF_INET)) ||
            found.count++ > MAX_NAMED)
            continue;
        snprintf(found.names + used, sizeof(found.names) - used, "%s%s", used ? ", " : "",
                 found.count > MAX_NAMED ? "and more" : link->ifa_name);
    }
    freeifaddrs(all);
    return found;
}

static bool does_not_forward(const char *interface, bool numbered)
{
    (void)numbered;
    return ipv4_setting(interface, "forwarding") == 0;
}

void check_ipv4_forwarding(const struct doctor *doctor, struct finding *finding)
{
    struct culprits culprits = find_culprits(doctor, does_not_forward);

    if (culprits.count == 0)
        finding_ok(finding, "every interface forwards");
    else
        finding_bad(finding, is_in_use(AF_INET) ? VERDICT_ERROR : VERDICT_WARNING,
                    sysctl("ipv4", "ip_forward") == 0
                        ? "sysctl -w net.ipv4.ip_forward=1"
                        : "for each of them: sysctl -w net/ipv4/conf/INTERFACE/forwarding=1",
                    "IPv4 transit traffic is dropped on %s", culprits.names);
}

void check_ipv6_forwarding(const struct doctor *doctor, struct finding *finding)
{
    long forwarding = sysctl("ipv6/conf/all", "forwarding");

    (void)doctor;
    if (forwarding == 0)
        finding_bad(finding, is_in_use(AF_INET6) ? VERDICT_ERROR : VERDICT_WARNING,
                    "sysctl -w net.ipv6.conf.all.forwarding=1", "IPv6 transit traffic is dropped");
    else
        finding_ok(finding, forwarding == MISSING ? "the kernel has no IPv6" : "it is on");
}

/* On an interface without an IPv4 address, the loose mode is as strict as the strict one. */
static bool filters_strictly(const char *interface, bool numbered)
{
    long mode = MAX(ipv4_setting("all", "rp_filter"), ipv4_setting(interface, "rp_filter"));

    return mode == 1 || (mode > 1 && !numbered);
}

void check_rp_filter(const struct doctor *doctor, struct finding *finding)
{
    struct culprits culprits = find_culprits(doctor, filters_strictly);

    if (culprits.count == 0)
        finding_ok(finding, "packets may come in by another path than their answers leave by");
    else
        finding_bad(finding, VERDICT_ERROR,
                    "set net.ipv4.conf.all.rp_filter and net.ipv4.conf.INTERFACE.rp_filter to 0; "
                    "2 will do where the interface has an IPv4 address",
                    "rp_filter drops the packets of asymmetric paths on %s", culprits.names);
}

static bool sends_redirects(const char *interface, bool numbered)
{
    return numbered && (ipv4_setting("all", "send_redirects") > 0 ||
                        ipv4_setting(interface, "send_redirects") > 0);
}

void check_redirects(const struct doctor *doctor, struct finding *finding)
{
    struct culprits culprits = find_culprits(doctor, sends_redirects);

    if (culprits.count == 0)
        finding_ok(finding, "no ICMP redirects are sent");
    else
        finding_bad(finding, VERDICT_WARNING,
                    "set net.ipv4.conf.all.send_redirects and "
                    "net.ipv4.conf.INTERFACE.send_redirects to 0",
                    "ICMP redirects on %s can pull all of a host's substrates to one router",
                    culprits.names);
}

static bool refuses_own_packets(const char *interface, bool numbered)
{
    (void)numbered;
    return ipv4_setting("all", "accept_local") == 0 && ipv4_setting(interface, "accept_local") == 0;
}

void check_accept_local(const struct doctor *doctor, struct finding *finding)
{
    struct culprits culprits = find_culprits(doctor, refuses_own_packets);

    if (culprits.count == 0)
        finding_ok(finding, "this router's own fragments may pass through it again");
    else
        finding_bad(finding, VERDICT_WARNING, "sysctl -w net.ipv4.conf.all.accept_local=1",
                    "fragments of this router's own datagrams leave by a substrate and go on by "
                    "substrate 0; if that leads back here, they are dropped on %s",
                    culprits.names);
}

static void check_hash(struct finding *finding, const char *family, const char *cure)
{
    long policy = sysctl(family, "fib_multipath_hash_policy");
    long fields = sysctl(family, "fib_multipath_hash_fields");

    if (policy == MISSING && sysctl(family, "conf/all/forwarding") == MISSING)
        finding_ok(finding, "the kernel lacks this family");
    else if (policy == MISSING)
        finding_bad(finding, VERDICT_ERROR, "use a kernel with CONFIG_IP_ROUTE_MULTIPATH",
                    "the kernel has no equal-cost routes");
    else if (policy == 1 || (policy == 3 && (fields & HASH_PORTS) == HASH_PORTS))
        finding_ok(finding, "equal-cost paths are chosen by addresses and ports");
    else
        finding_bad(finding, VERDICT_WARNING, cure,
                    "the hash leaves ports out, so all flows between two hosts take the same "
                    "one of equal-cost paths");
}

void check_ipv4_hash(const struct doctor *doctor, struct finding *finding)
{
    (void)doctor;
    check_hash(finding, "ipv4", "sysctl -w net.ipv4.fib_multipath_hash_policy=1");
}

void check_ipv6_hash(const struct doctor *doctor, struct finding *finding)
{
    (void)doctor;
    check_hash(finding, "ipv6", "sysctl -w net.ipv6.fib_multipath_hash_policy=1");
}

void check_compat_mode(const struct doctor *doctor, struct finding *finding)
{
    (void)doctor;
    if (sysctl("ipv4", "nexthop_compat_mode") == 0)
        finding_bad(finding, VERDICT_ADVICE, "sysctl -w net.ipv4.nexthop_compat_mode=1",
                    "routes that use nexthop objects, as FRR's do, are reported without their "
                    "gateways, which BIRD and mcprd need; mcprd gains nothing by it");
    else
        finding_ok(finding, "every route is reported with its gateways");
}

static bool keeps_dead_routes(const char *interface, bool numbered)
{
    char ipv6[64];

    (void)numbered;
    snprintf(ipv6, sizeof(ipv6), "ipv6/conf/%s", interface);
    return (ipv4_setting("all", "ignore_routes_with_linkdown") == 0 &&
            ipv4_setting(interface, "ignore_routes_with_linkdown") == 0) ||
           sysctl(ipv6, "ignore_routes_with_linkdown") == 0;
}

void check_fast_reroute(const struct doctor *doctor, struct finding *finding)
{
    struct culprits culprits = find_culprits(doctor, keeps_dead_routes);

    if (culprits.count == 0)
        finding_ok(finding, "the kernel takes the alternate when a link loses its carrier");
    else
        finding_bad(finding, VERDICT_WARNING,
                    "sysctl -w net.ipv4.conf.all.ignore_routes_with_linkdown=1 "
                    "net.ipv6.conf.all.ignore_routes_with_linkdown=1",
                    "after a loss of carrier on %s, packets are lost until mcprd has changed each "
                    "route, and while it restarts",
                    culprits.names);
}

void check_reassembly(const struct doctor *doctor, struct finding *finding)
{
    (void)doctor;
    if (sysctl("netfilter", "nf_conntrack_count") > 0)
        finding_bad(finding, VERDICT_WARNING,
                    "if this is a stateful firewall or NAT, plan with --symmetric and track "
                    "connections on every router; notrack would cut it off. Only if no rule here "
                    "needs the state of transit traffic, exempt that with notrack, in a "
                    "prerouting chain of a priority below -400",
                    "connections are tracked here: answers that a substrate brings back by another "
                    "router are not seen, and fragments, which are reassembled and routed by port "
                    "here but by substrate 0 elsewhere, can loop");
    else
        finding_ok(finding, "no connections are tracked now");
}

static struct port_range band_within(const struct plan *plan, long first, long last)
{
    struct port_range band = {PLAN_FIRST_BAND_PORT, PLAN_LAST_BAND_PORT};

    for (size_t i = 1; i < (plan ? plan->substrates.count : 2); i++) {
        band = plan ? plan->substrates.items[i].band : band;
        if (band.first <= last && first <= band.last)
            return band;
    }
    return (struct port_range){0};
}

void check_ephemeral_ports(const struct doctor *doctor, struct finding *finding)
{
    static const char usual[] = "sysctl -w net.ipv4.ip_local_port_range='32768 60999'";
    long last, first = read_numbers("ipv4", "ip_local_port_range", &last);
    struct port_range band = band_within(doctor->plan, first, last);
    bool is_usual = first == PLAN_FIRST_SPREAD_PORT && last == PLAN_LAST_SPREAD_PORT;

    if (band.first)
        finding_bad(finding, VERDICT_WARNING,
                    band_within(doctor->plan, PLAN_FIRST_SPREAD_PORT, PLAN_LAST_SPREAD_PORT).first
                        ? "move the plan's bands out of net.ipv4.ip_local_port_range"
                        : usual,
                    "the range %ld-%ld overlaps the band %u-%u, so ordinary connections land on "
                    "substrates by chance",
                    first, last, band.first, band.last);
    else if (doctor->plan && doctor->plan->spread && !is_usual)
        finding_bad(finding, VERDICT_WARNING, usual,
                    "the range %ld-%ld is not the one that the plan's shares divide", first, last);
    else
        finding_ok(finding, "the range %ld-%ld lies outside the bands", first, last);
}
