/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/checkup.h"

#include "doctor/doctor.h"

void checkup_router(void *owner, struct checkup *checkup)
{
    struct router *router = owner;
    const struct isis *isis = router->isis;
    size_t up = 0;

    for (unsigned i = 0; checkup->watchdog_ms && i < workers_count(router->workers); i++) {
        if (workers_ping(router->workers, i) > checkup->watchdog_ms) {
            snprintf(checkup->status, sizeof(checkup->status), "worker spf/%u does not answer", i);
            checkup->hung = true;
            return;
        }
    }
    ARRAY_EACH(circuit, isis->circuits)
        ARRAY_EACH(adjacency, (*circuit)->adjacencies)
            up += adjacency->state == ADJACENCY_UP;
    snprintf(checkup->status, sizeof(checkup->status),
             "%sadjacencies: %zu, LSPs: %zu, substrates: %zu",
             isis->restarting           ? "restarting; "
             : isis_is_overloaded(isis) ? "no transit; "
                                        : "",
             up, isis->lsdb.lsps.count, router->substrates.current->carried);
}

static void log_finding(const struct finding *finding)
{
    log_warning("%s: %s; cure: %s", finding->check, finding->text, finding->cure);
}

void checkup_rules(struct router *router)
{
    struct doctor doctor = {.role = DOCTOR_ROUTER, .only = "rule-order"};

    doctor_examine(&doctor);

    const struct finding *finding = doctor.findings.items;
    uint64_t digest =
        finding->cure ? hash_bytes(HASH_START, finding->text, strlen(finding->text)) : 0;
    if (digest && digest != router->rule_conflicts)
        log_finding(finding);
    else if (!digest && router->rule_conflicts)
        log_info("%s: %s", finding->check, finding->text);
    router->rule_conflicts = digest;
    doctor_free(&doctor);
}

/* Interfaces and rules are followed as they change, and so are left out of the one look. */
static bool is_followed(const struct finding *finding)
{
    return strcmp(finding->check, "rule-order") == 0 ||
           strcmp(finding->check, "enslaved-interfaces") == 0;
}

void checkup_machine(struct router *router)
{
    struct doctor doctor = {.role = DOCTOR_ROUTER, .plan = router->substrates.current->plan};

    ARRAY_EACH(interface, router->interfaces)
        ARRAY_PUSH(doctor.interfaces, interface->config->name);
    doctor_examine(&doctor);
    ARRAY_EACH(finding, doctor.findings)
        if (finding->verdict == VERDICT_ERROR && !is_followed(finding))
            log_finding(finding);
    doctor_free(&doctor);
    checkup_rules(router);
}
