/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A progress bar on standard error, which is drawn only if that is a terminal. */
#pragma once

#include <stdbool.h>

struct progress {
    const char *title;
    bool visible;
    int percent; /* on display */
};

struct progress progress_start(const char *title);
/* `context` is a struct progress, and `done` goes from 0 to 1. The finished bar is wiped. */
void progress_draw(void *context, double done);
