/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/inputs.h"

#include <math.h>
#include <openssl/ssl.h>

#include "base/text.h"
#include "channel/client.h"
#include "generator/sessions/server.h"
#include "substrate/network/read.h"
#include "substrate/network/write.h"
#include "substrate/plan_file.h"

static bool limit_only_decliners(struct network *network)
{
    const double *declines = network_node_values(network, "declines");
    bool any = false;

    for (uint32_t node = 0; declines && node < names_count(&network->nodes); node++)
        any |= declines[node] > 0;
    for (uint32_t node = 0; any && node < names_count(&network->nodes); node++) {
        if (!(declines[node] > 0))
            network_set_node_value(network, node, "cores", NAN);
    }
    return any;
}

struct shared_network *shared_network_new(struct network *network, bool pes)
{
    struct shared_network *shared = xmalloc(sizeof(*shared));

    *shared = (struct shared_network){1, network, 0, pes || limit_only_decliners(network)};

    json_t *document = network_to_json(network);
    char *text = json_dumps(document, JSON_COMPACT | JSON_SORT_KEYS);

    shared->digest = hash_bytes(HASH_START, text, strlen(text));
    free(text);
    json_decref(document);
    return shared;
}

struct shared_network *shared_network_hold(struct shared_network *shared)
{
    shared->references++;
    return shared;
}

void shared_network_drop(struct shared_network *shared)
{
    if (shared && !--shared->references) {
        network_free(shared->network);
        free(shared);
    }
}

bool inputs_read_demands(const struct inputs *inputs, const struct network *network,
                         matrix_list *list, struct error *error)
{
    matrix_list read = {0};

    ARRAY_EACH(path, inputs->options.demands.texts) {
        struct demands demands = {0};

        if (!demands_read(&demands, *path, network, error)) {
            matrix_list_free(&read);
            return false;
        }
        ARRAY_PUSH(read, matrix_of(&demands, network));
    }
    matrix_list_free(list);
    *list = read;
    return true;
}

/* What can be said of a demand file before the routers that it names are known. */
static bool check_demands_early(const char *path, struct error *error)
{
    char *text = text_read(path, NETWORK_MAX_FILE_SIZE, error);
    bool sound = text && (!text_starts_with(text_skip_space(text), "DEMANDS") ||
                          error_set(error,
                                    "%s: REPETITA demands give routers by their place in a network "
                                    "file; add --network, or use CSV with hostnames",
                                    path));

    free(text);
    return sound;
}

static bool read_network_and_demands(struct inputs *inputs, struct error *error)
{
    const struct options *options = &inputs->options;
    matrix_list demands = {0};

    if (!options->network) {
        ARRAY_EACH(path, options->demands.texts) {
            if (!check_demands_early(*path, error))
                return false;
        }
        return true;
    }

    struct network *network = network_read(options->network, error);

    if (!network)
        return false;
    inputs->network = shared_network_new(network, options->pes);

    bool sound = inputs_read_demands(inputs, network, &demands, error);

    matrix_list_free(&demands);
    return sound;
}

static bool resolve_listen(struct inputs *inputs, struct error *error)
{
    struct resolution *addresses = &inputs->addresses;

    if (!endpoint_look_up(&(struct endpoint){0}, inputs->options.listen, addresses, error))
        return false;
    for (size_t i = 0; tls_options_confine(&inputs->options.tls) && i < addresses->count; i++) {
        if (!tls_check_loopback(&addresses->addresses[i], error))
            return false;
    }
    return true;
}

static bool check_peers(const struct options *options, struct error *error)
{
    ARRAY_EACH(peer, options->peers.texts) {
        struct channel_client_options channel = {*peer, options->tls, .role = CHANNEL_GENERATOR};

        if (strchr(*peer, ','))
            return error_set(error, "peers: give one address at a time, or a list in braces");
        if (!channel_client_check(&channel, error))
            return error_wrap(error, "peers");
    }
    return true;
}

bool inputs_read(struct inputs *inputs, struct error *error)
{
    const struct options *options = &inputs->options;

    if (!resolve_listen(inputs, error))
        return error_wrap(error, "listen");
    if (!http_access_read(&inputs->http, &options->http, error))
        return error_wrap(error, "http");
    if (!tls_context_new(&inputs->tls, &options->tls, CHANNEL_GENERATOR, error) ||
        !check_peers(options, error) || !read_network_and_demands(inputs, error))
        return false;
    if (options->sites) {
        struct network *sites = sites_read(options->sites, error);

        if (!sites)
            return false;
        inputs->sites = shared_network_new(sites, true);
    }
    if (inputs->tls && options->peers.texts.count)
        tls_context_admit_generators(inputs->tls);
    if (!options->plan)
        return true;
    inputs->plan = plan_read(options->plan, error);
    return inputs->plan &&
           (server_check_plan(inputs->plan, error) || error_wrap(error, "%s", options->plan));
}

void inputs_free(struct inputs *inputs)
{
    options_free(&inputs->options);
    SSL_CTX_free(inputs->tls);
    http_access_free(&inputs->http);
    shared_network_drop(inputs->network);
    shared_network_drop(inputs->sites);
    plan_free(inputs->plan);
}
