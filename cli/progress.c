/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "cli/progress.h"

#include <stdio.h>
#include <unistd.h>

struct progress progress_start(const char *title)
{
    return (struct progress){.title = title, .visible = isatty(STDERR_FILENO)};
}

void progress_draw(void *context, double done)
{
    static const char full[] = "########################################";
    const int width = sizeof(full) - 1;
    struct progress *bar = context;
    int percent = (int)(100 * done);

    if (!bar->visible || percent == bar->percent)
        return;
    bar->percent = percent;
    if (percent >= 100)
        fputs("\r\033[K", stderr);
    else
        fprintf(stderr, "\r%s [%-*.*s] %d%%", bar->title, width, percent * width / 100, full,
                percent);
}
