/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Answers GET /metrics on the main loop, one request to a connection. It has no authentication.
 *
 * No client blocks the loop or another client: each has a few seconds, and when all places are
 * taken a newcomer gets the oldest one's. However often they ask, the page is seldom made anew.
 */
#pragma once

#include <ev.h>

#include "base/error.h"

enum {
    HTTP_MAX_REQUEST = 8192, /* bytes, with the headers */
    HTTP_TIMEOUT_S = 5,      /* from the connection to the last byte of the answer */
    HTTP_CACHE_MS = 200,
};

/* The page, for the caller to free. */
typedef char *http_page_fn(void *owner);

/* `address` is HOST:PORT. Resolving a name blocks. */
struct http *http_new(struct ev_loop *loop, const char *address, http_page_fn *page, void *owner,
                      struct error *error);
/* It accepts NULL. */
void http_free(struct http *http);

struct http_verdict {
    const char *status;  /* such as "200 OK"; NULL while more bytes are to come */
    const char *refusal; /* the body; NULL for the page */
};

/* Of the bytes received so far, which a NUL follows. */
struct http_verdict http_judge(const char *request, size_t length);
