/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/placement/fields.h"

#include <stdio.h>

static bool find_word(const char *const *words, const char *word, unsigned *position)
{
    for (unsigned i = 0; word && words[i]; i++) {
        if (strcmp(words[i], word) == 0) {
            *position = i;
            return true;
        }
    }
    return false;
}

/* Ends the message with the words. */
static bool list_words(const char *const *words, struct error *error)
{
    for (size_t i = 0; words[i]; i++) {
        size_t used = strlen(error->message);

        snprintf(error->message + used, sizeof(error->message) - used, "%s %s", i ? "," : "",
                 words[i]);
    }
    return false;
}

bool fields_check(const json_t *object, const char *const *known, const char *const *required,
                  struct error *error)
{
    const char *key;
    json_t *value;
    unsigned position;

    if (!json_is_object(object))
        return error_set(error, "an object is needed");
    json_object_foreach((json_t *)object, key, value) {
        if (!find_word(known, key, &position)) {
            error_format(error, "there is no key \"%.80s\"; the keys are", key);
            return list_words(known, error);
        }
    }
    for (; required && *required; required++)
        if (!json_object_get(object, *required))
            return error_set(error, "\"%s\" is missing", *required);
    return true;
}

bool field_number(const json_t *object, const char *key, double least, double most, double *value,
                  struct error *error)
{
    const json_t *field = json_object_get(object, key);
    double number = json_number_value(field);

    if (!field)
        return true;
    if (!json_is_number(field) || number < least || number > most)
        return error_set(error, "%.80s: a number from %g to %g is needed%s", key, least, most,
                         json_is_string(field) ? ", without quotes or a unit" : "");
    *value = number;
    return true;
}

bool field_count(const json_t *object, const char *key, unsigned least, unsigned most,
                 unsigned *value, struct error *error)
{
    double number = *value;

    if (!field_number(object, key, least, most, &number, error))
        return false;
    *value = (unsigned)number;
    return *value == number || error_set(error, "%s: a whole number is needed", key);
}

bool field_switch(const json_t *object, const char *key, bool *value, struct error *error)
{
    const json_t *field = json_object_get(object, key);

    if (field && !json_is_boolean(field))
        return error_set(error, "%s: true or false is needed", key);
    *value = field ? json_is_true(field) : *value;
    return true;
}

bool field_choice(const json_t *object, const char *key, const char *const *words, unsigned *value,
                  struct error *error)
{
    const json_t *field = json_object_get(object, key);

    if (!field || find_word(words, json_string_value(field), value))
        return true;
    error_format(error, "%s: choose one of", key);
    return list_words(words, error);
}

bool field_name(const json_t *object, const char *key, const char **name, struct error *error)
{
    const json_t *field = json_object_get(object, key);
    size_t length = json_string_length(field);

    if (!field)
        return true;
    if (length == 0 || length > FIELD_MAX_NAME || strlen(json_string_value(field)) != length)
        return error_set(error, "%s: a text of 1 to %d bytes is needed", key, FIELD_MAX_NAME);
    *name = json_string_value(field);
    return true;
}

bool field_list(const json_t *object, const char *key, size_t least, size_t most,
                struct error *error)
{
    const json_t *field = json_object_get(object, key);
    size_t count = json_array_size(field);

    if ((field && !json_is_array(field)) || count < least || count > most)
        return error_set(error, "%s: a list of %zu to %zu items is needed", key, least, most);
    return true;
}

static bool find_metric(struct job *job, const char *name, unsigned *metric, struct error *error)
{
    if (strcmp(name, "bandwidth") == 0)
        return error_set(error, "bandwidth does not add up along a path; name another metric");
    return path_network_metric(&job->paths, name, metric, error);
}

bool field_metric(struct job *job, const json_t *object, const char *key, unsigned *metric,
                  struct error *error)
{
    const char *name = NULL;

    if (!field_name(object, key, &name, error))
        return false;
    return !name || find_metric(job, name, metric, error) || error_wrap(error, "%s", key);
}

static bool read_limit(struct job *job, const json_t *object, const char *name,
                       struct limits *limits, struct error *error)
{
    unsigned metric;

    if (!find_metric(job, name, &metric, error))
        return false;

    struct path_limit *limit = limits_on(limits, metric, error);
    bool loss = job->paths.graph.metrics.items[metric].kind == PATH_LOSS;
    return limit && field_number(object, name, 0, loss ? 1 : PATH_MAX_VALUE, &limit->value, error);
}

bool field_limits(struct job *job, const json_t *object, const char *key, struct limits *limits,
                  struct error *error)
{
    json_t *field = json_object_get(object, key), *value;
    const char *name;

    if (field && !json_is_object(field))
        return error_set(error, "%s: an object of metrics and numbers is needed", key);
    json_object_foreach(field, name, value)
        if (!read_limit(job, field, name, limits, error))
            return error_wrap(error, "%s", key);
    return true;
}

bool field_assumptions(struct job *job, const json_t *request, struct error *error)
{
    json_t *field = json_object_get(request, "assume"), *value;
    const char *name;

    if (field && (!json_is_object(field) || json_object_size(field) > PATH_MAX_LIMITS))
        return error_set(error, "assume: an object of at most %d metrics and numbers is needed",
                         PATH_MAX_LIMITS);
    json_object_foreach(field, name, value) {
        double number = 0;

        if (strcmp(name, "bandwidth") == 0)
            return error_set(error, "assume: give the links their bandwidth in the network");
        if (!field_number(field, name, 0, PATH_MAX_VALUE, &number, error) ||
            !path_network_assume(&job->paths, name, number, error))
            return error_wrap(error, "assume");
    }
    return true;
}
