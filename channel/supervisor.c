/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "channel/supervisor.h"

#include <inttypes.h>
#include <systemd/sd-daemon.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"

struct supervisor {
    checkup_fn *check;
    void *owner;
    struct checkup last;
};

static void send_status(const char *status)
{
    char *printable = text_printable(status); /* a newline would begin another assignment */

    sd_notifyf(0, "STATUS=%s", printable);
    free(printable);
}

static void on_tick(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct supervisor *supervisor = watcher->data;
    struct checkup now = {.watchdog_ms = supervisor->last.watchdog_ms};

    (void)loop, (void)events;
    supervisor->check(supervisor->owner, &now);
    if (strcmp(now.status, supervisor->last.status) != 0)
        send_status(now.status);
    if (now.hung && !supervisor->last.hung)
        log_error("%s; leaving it to the watchdog", now.status);
    if (now.watchdog_ms && !now.hung)
        sd_notify(0, "WATCHDOG=1");
    supervisor->last = now;
}

void supervisor_run(struct ev_loop *loop, checkup_fn *check, void *owner)
{
    struct supervisor supervisor = {.check = check, .owner = owner};
    uint64_t watchdog_us;
    double period_s = 1;
    ev_timer tick;

    if (sd_watchdog_enabled(0, &watchdog_us) > 0) {
        supervisor.last.watchdog_ms = howmany(watchdog_us, 1000);
        period_s = MIN(period_s, (double)supervisor.last.watchdog_ms / 4e3);
    }
    ev_timer_init(&tick, on_tick, 0, period_s);
    tick.data = &supervisor;
    if (sd_notify(0, "READY=1") != 0)
        ev_timer_start(loop, &tick);
    ev_run(loop, 0);
    ev_timer_stop(loop, &tick);
    sd_notify(0, "STOPPING=1");
}

void supervisor_reload(void (*reload)(void *owner), void *owner)
{
    sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, clock_us());
    reload(owner);
    sd_notify(0, "READY=1");
}
