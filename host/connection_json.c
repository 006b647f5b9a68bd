/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/connection.h"

#include <arpa/inet.h>

static json_t *address_to_json(const union socket_address *address)
{
    char text[ENDPOINT_TEXT_SIZE];

    return json_string(socket_address_format(address, text));
}

static json_t *subflows_to_json(const struct connection *connection)
{
    json_t *list = json_array();

    for (size_t substrate = 0; substrate < MAX(connection->steering->ports.bands.count, 1);
         substrate++) {
        ARRAY_EACH(subflow, connection->subflows) {
            bool open = subflow->established || subflow->is_first;

            if (connection_substrate(connection, &subflow->flow) != substrate)
                continue;
            json_array_append_new(
                list, json_pack("{si so so ss sI sI sb ss sb}", "substrate", (int)substrate,
                                "local", address_to_json(&subflow->flow.local), "remote",
                                address_to_json(&subflow->flow.remote), "state",
                                open ? "established" : "joining", "bytes_sent",
                                (json_int_t)subflow->tcp.bytes_sent, "bytes_received",
                                (json_int_t)subflow->tcp.bytes_received, "resting",
                                role_rests(subflow->role), "role", role_name(subflow->role),
                                "peers_backup", subflow->peers_backup_ms != 0));
        }
    }
    return list;
}

/* The substrates that have had trouble and have no established subflow now. */
static json_t *failures_to_json(const struct connection *connection)
{
    json_t *list = json_array();
    substrate_set working = 0;

    ARRAY_EACH(subflow, connection->subflows) {
        if (subflow->established)
            working |= SUBSTRATE_BIT(connection_substrate(connection, &subflow->flow));
    }
    for (size_t i = 0; i < connection->setbacks.count; i++) {
        const struct setback *setback = &connection->setbacks.items[i];

        if (setback->reason && !(working & SUBSTRATE_BIT(i)))
            json_array_append_new(list, json_pack("{si si sb ss}", "substrate", (int)i, "failures",
                                                  (int)setback->count, "retrying",
                                                  setback->retry_ms != POLICY_NEVER, "reason",
                                                  setback->reason));
    }
    return list;
}

json_t *connection_to_json(const struct connection *connection)
{
    return json_pack("{so ss so so ss? sb so so}", "token", json_sprintf("%08x", connection->token),
                     "side", connection->opened_here ? "client" : "server", "local",
                     address_to_json(&connection->first.local), "remote",
                     address_to_json(&connection->first.remote), "obstacle", connection->obstacle,
                     "wants_subflows", connection->policy.wants_subflows, "subflows",
                     subflows_to_json(connection), "failures", failures_to_json(connection));
}

json_t *steering_avoided_to_json(const struct steering *steering, uint64_t now_ms)
{
    json_t *list = json_array();

    for (const struct peer *peer = steering->peers; peer < steering->peers + STEERING_PEERS;
         peer++) {
        const union socket_address *address = &peer->address;
        bool is_v4 = address->any.sa_family == AF_INET;
        char text[INET6_ADDRSTRLEN] = "";

        for (substrate_set left = peer->slow; left && now_ms < peer->until_ms; left &= left - 1) {
            inet_ntop(address->any.sa_family,
                      is_v4 ? (const void *)&address->v4.sin_addr : &address->v6.sin6_addr, text,
                      sizeof(text));
            json_array_append_new(list, json_pack("{ss si sI}", "peer", text, "substrate",
                                                  __builtin_ctzll(left), "seconds_left",
                                                  (json_int_t)(peer->until_ms - now_ms) / 1000));
        }
    }
    return list;
}
