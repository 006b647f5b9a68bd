/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Services with guarantees: admitted against the bandwidth left, stored, handed to their routers,
 * and placed anew after a failure. A front end passes `generator->services` to the calls below,
 * on the loop's thread. They take and give JSON in the API's shape; docs/services.md has every key.
 *
 * A request needs "name", "from", "to" and "bandwidth" (Mbit/s):
 *
 *     {"name": "video", "from": "a", "to": ["b", "c"], "bandwidth": 100,
 *      "max": {"delay": 10}, "minimize": "hops", "priority": 0, "group": "tenant-1",
 *      "match": {"source": "2001:db8::/32", "destination": "2001:db8:1::/48", "protocol": "udp",
 *                "source_port": 5004, "destination_port": [5000, 5009], "dscp": 46},
 *      "path": ["a", "x", "b"], "keys": [null, "eth1"]}
 *
 * With "path", that path is taken or the request refused; "keys" tells its parallel links apart.
 * Without "match", bandwidth is reserved and no packet steered. A name or group is up to 64
 * letters, digits and ".-_:", and begins with a letter or a digit. A service is its request and:
 *
 *     "nodes": ["a", "x", "b"], "metrics": {"hops": 2, "delay": 7.5}, "within_limits": true,
 *     "state": "planned", "installing", "active", "idle", "out-of-limits" or "on-drained-link",
 *     "reason": null, "routers": [{"name": "a", "state": "forwarding"}, ...], "moves": 0
 */
#pragma once

#include <jansson.h>

#include "base/error.h"

struct generator;
struct services;

enum service_outcome {
    SERVICE_DONE,         /* HTTP's 200 */
    SERVICE_CREATED,      /* 201 */
    SERVICE_MALFORMED,    /* 400 */
    SERVICE_NOT_ADMITTED, /* 409 */
    SERVICE_NAME_TAKEN,   /* 409 */
    SERVICE_NOT_FOUND,    /* 404 */
    SERVICE_NOT_STORED,   /* 507 */
};

/*
 * The body is new, and never NULL. After the first two outcomes a change is on disk. After the
 * others nothing has changed, and the body is {"error": "..."}; SERVICE_NOT_ADMITTED adds "limit":
 * "bandwidth", a metric's name, "path", "match" or "services".
 */
struct service_answer {
    enum service_outcome outcome;
    json_t *body;
};

/*
 * Requests are borrowed, and may be any JSON or NULL. The body is the service. With `dry_run` each
 * of these calls gives the same body, with SERVICE_DONE for SERVICE_CREATED, and changes nothing.
 */
struct service_answer services_add(struct services *services, json_t *request, bool dry_run);
/* An array of requests, in order, all or none: {"services": [...]}. A refusal adds "index". */
struct service_answer services_add_all(struct services *services, json_t *requests, bool dry_run);
/* Gives a service a new request, or leaves it as it was. Its own bandwidth counts as free. */
struct service_answer services_replace(struct services *services, const char *name, json_t *request,
                                       bool dry_run);

/* {"services": [...]}, oldest first. */
struct service_answer services_list(struct services *services);
struct service_answer services_get(struct services *services, const char *name);
/* Both give {"deleted": [names]}. */
struct service_answer services_delete(struct services *services, const char *name, bool dry_run);
struct service_answer services_delete_group(struct services *services, const char *group,
                                            bool dry_run);

/*
 * The best trade-offs among the paths that could be admitted now; nothing is reserved. The request
 * needs no name, and may have "pareto": [metrics], where "bandwidth" is the bandwidth left. The
 * default is hops, the objective and the limited metrics, with bandwidth if that makes only one.
 * Gives {"choices": [{"nodes", "metrics", "keys" on parallel links}], "complete": true}. To pick
 * one, add the request with its "nodes" as "path", and its "keys".
 */
struct service_answer services_choices(struct services *services, json_t *request);

/*
 * {"links": [{"source", "target", "key", "bandwidth", "reserved", "services": a count, "up",
 * "drained"}]}, in Mbit/s: one for each link of the known network, in that order. While no router
 * reports, "up" is null for the links that were up when one last did.
 */
struct service_answer services_links(struct services *services);

/* A new array of {"name", "bandwidth"}: the services on a link of services_links(). */
json_t *services_on_link(const struct services *services, uint32_t link);

/* A new object that counts the services: "total", and one key for each state. */
json_t *services_summary(struct services *services);

/* For generator.c. Opening reads the state folder, and fails if its services cannot be read. */
struct services *services_open(struct generator *generator, struct error *error);
/* Accepts NULL. */
void services_close(struct services *services);
/* Follows the network and supplies the routers. `news` is whether the live topology has changed. */
void services_tick(struct services *services, bool news);

/* For a standby: a number that rises with every change, and all the services as text to free. */
uint64_t services_edition(const struct services *services);
char *services_export(const struct services *services);
/*
 * Takes what another generator exported, where that is later: for each name, the request or the
 * deletion with the higher revision stands. With `follow`, its paths replace ours too.
 */
bool services_merge(struct services *services, const char *text, bool follow, struct error *error);
