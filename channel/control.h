/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The local control socket of each daemon. A client writes one short line,
 * and reads one JSON object. Only the socket's owner may connect, and no client blocks the loop.
 */
#pragma once

#include <ev.h>
#include <jansson.h>

#include "base/error.h"

#define ROUTER_SOCKET "/run/mcpr/mcprd.sock"

/*
 * A new object, or NULL and an error, which the client gets as {"error": ...}. With JSON's null
 * the client waits, and control_answer_waiting() puts its request again.
 */
typedef json_t *control_answer_fn(void *owner, const char *request, struct error *error);

/* Whether a program listens there. */
bool control_is_taken(const char *path);

/* Replaces a socket that a dead program left, but no live one and no other kind of file. */
struct control *control_new(struct ev_loop *loop, const char *path, control_answer_fn *answer,
                            void *owner, struct error *error);
/* Accepts NULL. */
void control_answer_waiting(struct control *control);
/* Removes the socket. */
void control_free(struct control *control);

/* The client's side. It blocks, for a few seconds at most. */
json_t *control_ask(const char *path, const char *request, struct error *error);

/*
 * Prints part of an answer for people: an array of objects as a table, an object as a list of
 * names and values, and nothing, not even the title, if it is empty or null.
 */
void control_print_section(FILE *out, const char *title, json_t *value);
