/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "base/json.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/alloc.h"
#include "base/number.h"

json_t *json_parse_text(const char *text, const char *origin, struct error *error)
{
    json_error_t fault;
    json_t *document = json_loads(text, JSON_REJECT_DUPLICATES, &fault);

    if (!document)
        error_format(error, "%s:%d: not valid JSON at column %d: %s%s", origin, fault.line,
                     fault.column, fault.text,
                     json_error_code(&fault) == json_error_premature_end_of_input
                         ? "; is the file cut off?"
                         : "");
    return document;
}

static const char *closing_quote(const char *at)
{
    for (at++; *at != '"'; at++)
        at += *at == '\\';
    return at;
}

unsigned json_find_line(const char *text, const char *name, size_t index)
{
    size_t length = strlen(name);
    size_t item = 0;
    unsigned line = 1;
    unsigned depth = 0;
    bool wanted = false;

    for (const char *at = text; *at; at++) {
        if (wanted && depth == 2 && item == index && !strchr(" \t\n", *at))
            return line;
        if (*at == '"') {
            if (depth == 1)
                wanted = strncmp(at + 1, name, length) == 0 && at[1 + length] == '"';
            at = closing_quote(at);
        }
        line += *at == '\n';
        item += wanted && depth == 2 && *at == ',';
        depth += (*at == '{' || *at == '[') - (*at == '}' || *at == ']');
    }
    return 0;
}

char *json_identifier(const json_t *value)
{
    if (json_is_string(value))
        return xstrdup(json_string_value(value));
    if (json_is_integer(value))
        return xasprintf("%" JSON_INTEGER_FORMAT, json_integer_value(value));
    return json_is_real(value) ? xstrdup(number_format(json_real_value(value)).text) : NULL;
}

json_t *json_plain_number(double value)
{
    if (value == trunc(value) && fabs(value) < 0x1p53)
        return json_integer((json_int_t)value);
    return json_real(value);
}

static bool holds_object(json_t *value)
{
    const char *key;
    json_t *member;
    size_t i;

    json_object_foreach(value, key, member)
        if (json_is_object(member) || holds_object(member))
            return true;
    json_array_foreach(value, i, member)
        if (json_is_object(member) || holds_object(member))
            return true;
    return false;
}

static void put_scalar(FILE *out, const json_t *value)
{
    if (json_is_real(value))
        fputs(number_format(json_real_value(value)).text, out);
    else
        json_dumpf(value, out, JSON_ENCODE_ANY);
}

static void put_value(FILE *out, json_t *value, int indent)
{
    bool object = json_is_object(value);

    if (!object && !json_is_array(value)) {
        put_scalar(out, value);
        return;
    }

    bool tall = holds_object(value);
    size_t count = object ? json_object_size(value) : json_array_size(value);
    void *member = json_object_iter(value);

    fputc(object ? '{' : '[', out);
    for (size_t i = 0; i < count; i++) {
        if (tall)
            fprintf(out, "%s\n%*s", i ? "," : "", indent + 2, "");
        else if (i)
            fputs(", ", out);
        if (object) {
            json_t *key = json_string_nocheck(json_object_iter_key(member));

            put_scalar(out, key);
            json_decref(key);
            fputs(": ", out);
        }
        put_value(out, object ? json_object_iter_value(member) : json_array_get(value, i),
                  indent + 2);
        member = json_object_iter_next(value, member);
    }
    if (tall)
        fprintf(out, "\n%*s", indent, "");
    fputc(object ? '}' : ']', out);
}

char *json_format_records(const json_t *document)
{
    char *text = NULL;
    size_t length;
    FILE *out = open_memstream(&text, &length);

    if (!out)
        abort();
    put_value(out, (json_t *)document, 0); /* Jansson's iterators take no const */
    fputc('\n', out);
    if (fclose(out) != 0)
        abort();
    return text;
}
