/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "cli/request.h"

#include <string.h>

#include "base/json.h"
#include "base/number.h"
#include "base/text.h"
#include "spf/path/path.h"
#include "substrate/placement/placement.h"

static json_t *member(json_t *object, const char *key, json_t *(*make)(void))
{
    if (!json_object_get(object, key))
        json_object_set_new(object, key, make());
    return json_object_get(object, key);
}

static json_t *field_value(const char *text)
{
    static const char digits[] = "0123456789";
    const char *rest = text + strspn(text, digits);

    if (rest > text && !*rest)
        return json_integer(strtoll(text, NULL, 10));
    if (rest > text && *rest == '-' && rest[1] && !rest[1 + strspn(rest + 1, digits)])
        return json_pack("[II]", strtoll(text, NULL, 10), strtoll(rest + 1, NULL, 10));
    return json_string(text);
}

/* NULL on failure. */
static json_t *parse_value(enum request_argument kind, char *text, struct error *error)
{
    double number;

    if (kind == AS_TEXT)
        return json_string(text);
    if (kind == AS_FIELD)
        return field_value(text_trim(text));
    return number_parse_real(text_trim(text), 0, PATH_MAX_VALUE, &number, error)
               ? json_plain_number(number)
               : NULL;
}

/* The kinds that give one key one value. */
static bool take_value(json_t *object, const struct option *option, char *text,
                       enum request_repeat repeat, struct error *error)
{
    const char *key = option->name;

    if (option->val == AS_SETTING || option->val == AS_FIELD) {
        char *equals = strrchr(text, '=');

        if (!equals)
            return error_set(error, "write %s, not \"%.80s\"",
                             option->val == AS_FIELD ? "KEY=VALUE" : "METRIC=NUMBER", text);
        *equals = '\0';
        object = member(object, key, json_object);
        key = text_trim(text);
        text = equals + 1;
    }
    if (repeat == REPEAT_REFUSED && json_object_get(object, key))
        return error_set(error, "%.80s is given twice", key);
    return json_object_set_new(object, key, parse_value(option->val, text, error)) == 0;
}

bool request_take_option(json_t *request, const struct option *option, char *text,
                         enum request_repeat repeat, struct error *error)
{
    if (option->val < AS_TEXT || option->val > AS_FIELD)
        return true;
    if (!text_is_utf8(text))
        return error_set(error, "--%s: the text is not UTF-8", option->name);
    if (option->val == AS_LIST) {
        for (char *item; (item = strsep(&text, ","));)
            json_array_append_new(member(request, option->name, json_array),
                                  *item ? json_string(text_trim(item)) : json_null());
        return true;
    }
    if (option->val == AS_JOINED) {
        const char *earlier = json_string_value(json_object_get(request, option->name));

        json_object_set_new(request, option->name,
                            earlier ? json_sprintf("%s,%s", earlier, text) : json_string(text));
        return true;
    }
    return take_value(request, option, text, repeat, error) ||
           error_wrap(error, "--%s", option->name);
}

json_t *request_read(const char *path, struct error *error)
{
    char *text = text_read(path, PLACEMENT_MAX_REQUEST_SIZE, error);
    json_t *request = text ? json_parse_text(text, path, error) : NULL;

    free(text);
    return request;
}
