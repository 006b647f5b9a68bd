/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/services/request.h"

#include <ctype.h>
#include <math.h>

#include "base/json.h"
#include "spf/path/path.h"

#define LEAST_MBPS 0.001
#define MOST_MBPS 1e9

enum {
    MAX_NAME = 64,
    MAX_ROUTERS = 255, /* as many as a packet's TTL lets it pass */
};

bool texts_include(const json_t *texts, const char *text)
{
    for (size_t i = 0; i < json_array_size(texts); i++)
        if (strcmp(json_string_value(json_array_get(texts, i)), text) == 0)
            return true;
    return false;
}

void texts_add(json_t *texts, const char *text)
{
    if (!texts_include(texts, text))
        json_array_append_new(texts, json_string(text));
}

static json_t *refuse(struct error *error, const char *needed)
{
    error_format(error, "%s is needed", needed);
    return NULL;
}

/* Each of these gives a new value in its one spelling, or NULL. */

static json_t *read_name(json_t *value, struct error *error)
{
    const char *name = json_string_value(value);
    size_t length = json_string_length(value);
    bool sound = length && length <= MAX_NAME && isalnum((unsigned char)name[0]);

    for (size_t i = 0; sound && i < length; i++)
        sound = isalnum((unsigned char)name[i]) || (name[i] && strchr(".-_:", name[i]));
    return sound ? json_copy(value)
                 : refuse(error, "text of up to 64 letters, digits and \".-_:\" that begins with "
                                 "a letter or a digit");
}

static json_t *read_router(json_t *value, struct error *error)
{
    char *name = json_identifier(value);
    json_t *router = name ? json_string(name) : refuse(error, "a router's name");

    free(name);
    return router;
}

static json_t *read_metric(json_t *value, struct error *error)
{
    return json_string_length(value) ? json_copy(value) : refuse(error, "a metric's name");
}

static json_t *read_key(json_t *value, struct error *error)
{
    if (json_is_null(value))
        return value;
    return read_router(value, error) ?: refuse(error, "a link's key, or null,");
}

static json_t *read_list(json_t *value, size_t least, size_t most,
                         json_t *(*read)(json_t *value, struct error *error), struct error *error)
{
    if (json_array_size(value) < least || json_array_size(value) > most) {
        error_format(error, "a list of %zu to %zu names is needed", least, most);
        return NULL;
    }

    json_t *list = json_array();
    for (size_t i = 0; i < json_array_size(value); i++) {
        json_t *item = read(json_array_get(value, i), error);

        if (item && read != read_key && texts_include(list, json_string_value(item))) {
            error_format(error, "\"%.80s\" is named twice", json_string_value(item));
            json_decref(item);
            item = NULL;
        }
        if (json_array_append_new(list, item) < 0) {
            json_decref(list);
            return NULL;
        }
    }
    return list;
}

static json_t *read_targets(json_t *value, struct error *error)
{
    if (json_is_array(value))
        return read_list(value, 1, MAX_ROUTERS, read_router, error);
    return json_pack("[o]", read_router(value, error));
}

static json_t *read_path(json_t *value, struct error *error)
{
    return read_list(value, 2, MAX_ROUTERS, read_router, error);
}

static json_t *read_keys(json_t *value, struct error *error)
{
    return read_list(value, 1, MAX_ROUTERS - 1, read_key, error);
}

static json_t *read_pareto(json_t *value, struct error *error)
{
    return read_list(value, 2, PATH_MAX_OBJECTIVES, read_metric, error);
}

static json_t *read_bandwidth(json_t *value, struct error *error)
{
    double mbps = json_number_value(value);

    return mbps >= LEAST_MBPS && mbps <= MOST_MBPS
               ? json_plain_number(mbps)
               : refuse(error, "a number of Mbit/s from 0.001 to 1e9");
}

static json_t *read_limits(json_t *value, struct error *error)
{
    const char *name;
    json_t *limit;

    if (!json_is_object(value) || json_object_size(value) > PATH_MAX_LIMITS)
        return refuse(error, "an object of up to 8 metrics, such as {\"delay\": 10},");
    json_object_foreach(value, name, limit) {
        double most = strcmp(name, "loss") == 0 ? 1 : PATH_MAX_VALUE;

        if (strcmp(name, "bandwidth") == 0)
            return refuse(error, "bandwidth takes no upper limit; another metric");
        if (!json_is_number(limit) || json_number_value(limit) < 0 ||
            json_number_value(limit) > most) {
            error_format(error, "%.80s: a number from 0 to %g is needed", name, most);
            return NULL;
        }
    }
    return json_deep_copy(value);
}

static json_t *read_objective(json_t *value, struct error *error)
{
    if (strcmp(json_string_value(value) ?: "", "bandwidth") == 0)
        return refuse(error, "more bandwidth is better; another metric");
    return read_metric(value, error);
}

static json_t *read_priority(json_t *value, struct error *error)
{
    json_int_t priority = json_is_integer(value) ? json_integer_value(value) : -1;

    return priority >= 0 && priority <= MATCH_MAX_PRIORITY
               ? json_integer(priority)
               : refuse(error, "a whole number from 0 to 9");
}

static json_t *read_match(json_t *value, struct error *error)
{
    struct service_match match;

    return match_from_json(&match, value, error) ? match_to_json(&match) : NULL;
}

static const struct key {
    const char *name;
    json_t *(*read)(json_t *value, struct error *error);
    bool required;
} keys[] = {
    {"name", read_name, false},          {"group", read_name, false},
    {"from", read_router, true},         {"to", read_targets, true},
    {"bandwidth", read_bandwidth, true}, {"max", read_limits, false},
    {"minimize", read_objective, false}, {"match", read_match, false},
    {"priority", read_priority, false},  {"path", read_path, false},
    {"keys", read_keys, false},          {"pareto", read_pareto, false},
};

static bool read_document(json_t *document, json_t *object, struct error *error)
{
    const char *name;
    json_t *value;

    if (!json_is_object(object))
        return error_set(error, "a service is an object with name, from, to and bandwidth");
    json_object_foreach(object, name, value) {
        size_t i = 0;

        while (i < LENGTH_OF(keys) && strcmp(keys[i].name, name) != 0)
            i++;
        if (i == LENGTH_OF(keys))
            return error_set(error,
                             "a service has no key \"%.80s\"; the keys are name, group, from, to, "
                             "bandwidth, max, minimize, match, priority, path and keys",
                             name);
    }
    for (const struct key *key = keys; key < keys + LENGTH_OF(keys); key++) {
        value = json_object_get(object, key->name);
        if (!value && key->required)
            return error_set(error, "\"%s\" is missing", key->name);
        if (!value || (json_is_null(value) && !key->required))
            continue;
        if (json_object_set_new(document, key->name, key->read(value, error)) < 0)
            return error_wrap(error, "%s", key->name);
    }
    return true;
}

static bool check_ends(const struct service_request *request, struct error *error)
{
    size_t length = json_array_size(request->path);

    if (texts_include(request->to, request->from))
        return error_set(error, "to: \"%.80s\" is where the service begins", request->from);
    if (request->keys && json_array_size(request->keys) + 1 != length)
        return error_set(error, "keys: one is needed for each link of \"path\"");
    if (length &&
        (strcmp(json_string_value(json_array_get(request->path, 0)), request->from) != 0 ||
         !texts_include(request->to, json_string_value(json_array_get(request->path, length - 1)))))
        return error_set(error, "path: it must begin at \"from\" and end at one of \"to\"");
    return true;
}

unsigned service_request_own_rank(const struct service_request *request)
{
    return match_rank(&request->match,
                      json_integer_value(json_object_get(request->document, "priority")));
}

bool service_request_parse(struct service_request *request, json_t *object, bool question,
                           struct error *error)
{
    json_t *document = json_object();

    *request = (struct service_request){.document = document};

    json_t *respelt = json_copy(object), *objective = json_object_get(object, "minimise");

    if (objective && !json_object_get(object, "minimize")) {
        json_object_set(respelt, "minimize", objective);
        json_object_del(respelt, "minimise");
    }

    bool sound = read_document(document, respelt, error);

    json_decref(respelt);
    if (!sound)
        return false;
    request->name = json_string_value(json_object_get(document, "name"));
    request->group = json_string_value(json_object_get(document, "group"));
    request->from = json_string_value(json_object_get(document, "from"));
    request->to = json_object_get(document, "to");
    request->bits_per_s =
        llround(json_number_value(json_object_get(document, "bandwidth")) * BITS_PER_MEGABIT);
    request->limits = json_object_get(document, "max");
    request->objective = json_string_value(json_object_get(document, "minimize")) ?: "hops";
    request->path = json_object_get(document, "path");
    request->keys = json_object_get(document, "keys");
    request->pareto = json_object_get(document, "pareto");
    request->steers = match_from_json(&request->match, json_object_get(document, "match"), error);
    request->rank = service_request_own_rank(request);
    if (!question && !request->name)
        return error_set(error, "\"name\" is missing");
    if (!question && request->pareto)
        return error_set(error, "pareto: list the choices first, and give one as \"path\"");
    return check_ends(request, error);
}

void service_request_free(struct service_request *request)
{
    json_decref(request->document);
}
