/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "host/connection.h"

static json_t *address_to_json(const union socket_address *address)
{
    char text[ENDPOINT_TEXT_SIZE];

    return json_string(socket_address_format(address, text));
}

static json_t *subflows_to_json(const struct connection *connection)
{
    json_t *list = json_array();

    for (size_t substrate = 0; substrate < MAX(connection->steering->bands.count, 1); substrate++) {
        ARRAY_EACH(subflow, connection->subflows) {
            bool open = subflow->established || subflow->is_first;

            if (connection_substrate(connection, &subflow->flow) != substrate)
                continue;
            json_array_append_new(list,
                                  json_pack("{si so so ss sI sI sb}", "substrate", (int)substrate,
                                            "local", address_to_json(&subflow->flow.local),
                                            "remote", address_to_json(&subflow->flow.remote),
                                            "state", open ? "established" : "joining", "bytes_sent",
                                            (json_int_t)subflow->tcp.bytes_sent, "bytes_received",
                                            (json_int_t)subflow->tcp.bytes_received, "resting",
                                            subflow->resting));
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
                                                  setback->retry_ms != CONNECTION_NEVER, "reason",
                                                  setback->reason));
    }
    return list;
}

json_t *connection_to_json(const struct connection *connection)
{
    return json_pack("{so ss so so ss? so so}", "token", json_sprintf("%08x", connection->token),
                     "side", connection->opened_here ? "client" : "server", "local",
                     address_to_json(&connection->first.local), "remote",
                     address_to_json(&connection->first.remote), "obstacle", connection->obstacle,
                     "subflows", subflows_to_json(connection), "failures",
                     failures_to_json(connection));
}
