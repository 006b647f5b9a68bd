/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One request and its answer. A handler calls one of the exchange_answer functions, or waits. */
#pragma once

#include <microhttpd.h>

#include "generator/generator.h"

enum {
    HTTP_MAX_NESTING = 32,
    HTTP_SMALL_BODY = 1 << 20,
    HTTP_LARGE_BODY = 32 << 20,
};

/* What handlers share. The pointers start as NULL. */
struct api {
    struct generator *generator;
    struct views *views;
    struct worker placer;
    struct worker analyst;         /* of previews and other questions */
    void (*wake)(struct api *api); /* has every waiting exchange asked again */
    json_int_t answers[6];         /* by the first digit of the status */
};

struct exchange {
    struct api *api;
    struct MHD_Connection *connection;
    const struct route *route;
    const char *method;
    char *name;   /* what stood for the {name} of the route, decoded */
    json_t *body; /* an object, if the route takes one */

    bool writes;  /* it has passed guard_write() */
    bool dry_run; /* and is only to say what would happen */
    struct task *task;

    unsigned status;
    struct MHD_Response *response; /* while it is NULL the exchange waits */
};

typedef void handler_fn(struct exchange *exchange);

/* NULL if there is none. */
const char *exchange_header(const struct exchange *exchange, const char *name);
/* A parameter of the query, for the caller to free; NULL if it is absent or badly encoded. */
char *exchange_parameter(const struct exchange *exchange, const char *name);
/* A parameter that is true or false, and false if absent. Answers with an error if it is neither.
 */
bool exchange_switch(struct exchange *exchange, const char *name, bool *on);
/* Undoes percent-encoding, for the caller to free. NULL if that gives a NUL. */
char *exchange_decode(const char *text);

/* Sets `body`, or answers with an error. */
bool exchange_parse_body(struct exchange *exchange, const char *bytes, size_t length);

/* Copies the bytes. */
void exchange_answer_bytes(struct exchange *exchange, unsigned status, const char *type,
                           const void *bytes, size_t length);
/* Takes over the JSON. The answer to a dry run gets "dry_run": true. */
void exchange_answer(struct exchange *exchange, unsigned status, json_t *body);
void exchange_answer_service(struct exchange *exchange, struct service_answer answer);
/* {"error": ...}. Returns false. */
bool exchange_refuse(struct exchange *exchange, unsigned status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Whether the generator has a network; if not, it refuses. */
bool exchange_need_network(struct exchange *exchange);
/* The same for a network of which perhaps every link has failed. */
bool exchange_need_known_network(struct exchange *exchange);
/* Whether it has a plan; if not, it waits for one that is being made, or refuses. */
bool exchange_need_plan(struct exchange *exchange);
/* The node of the known network that a parameter names; or it refuses, and gives NAME_ABSENT. */
uint32_t exchange_router(struct exchange *exchange, const char *parameter);
