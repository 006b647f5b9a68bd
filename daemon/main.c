/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcprd: the routing daemon. */
#include <errno.h>
#include <signal.h>
#include <sys/un.h>
#include <unistd.h>

#include "channel/signals.h"
#include "daemon/checkup.h"
#include "daemon/router.h"
#include "substrate/plan_file.h"

/*
 * Two routers in one network namespace would delete each other's routes. An abstract socket is
 * a lock that belongs to the namespace and ends with the process. Anyone can bind one, so a
 * holder that is neither root nor our own user does not count.
 */
static bool claim_namespace(struct error *error)
{
    const struct sockaddr_un address = {AF_UNIX, "\0mcprd"};
    const struct sockaddr *name = (const struct sockaddr *)&address;
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    struct ucred holder;

    if (bind(fd, name, sizeof(address)) == 0 && listen(fd, SOMAXCONN) == 0)
        return true;

    bool taken =
        connect(fd, name, sizeof(address)) == 0 &&
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &holder, &(socklen_t){sizeof(holder)}) == 0 &&
        (holder.uid == 0 || holder.uid == geteuid());
    close(fd);
    return !taken || error_set(error, "another mcprd (process %d) runs in this network namespace",
                               (int)holder.pid);
}

static void reload(void *router)
{
    reload_begin(router);
}

static void on_restart_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)events;
    *(bool *)watcher->data = true;
    ev_break(loop, EVBREAK_ALL);
}

static int serve(int argc, char **argv, struct config *config, struct plan *plan)
{
    struct router router = {.loop = ev_default_loop(0), .argc = argc, .argv = argv};
    bool restarting = false;
    struct signals signals;
    ev_signal restart;
    struct error error;

    log_as_daemon();
    signals_start(&signals, router.loop, reload, &router);
    ev_signal_init(&restart, on_restart_signal, SIGUSR2);
    restart.data = &restarting;
    ev_signal_start(router.loop, &restart);

    bool started = router_start(&router, config, plan, &error);
    if (started) {
        checkup_machine(&router);
        supervisor_run(router.loop, checkup_router, &router);
        (restarting ? router_hand_over : router_leave)(&router);
    } else {
        log_error("%s", error.message);
    }
    router_free(&router);
    ev_signal_stop(router.loop, &restart);
    signals_stop(&signals);
    ev_loop_destroy(router.loop);
    return started ? STATUS_DONE : STATUS_FAILED;
}

int main(int argc, char **argv)
{
    struct error error;
    struct config *config = config_load(argc, argv, &error);
    struct plan *plan = NULL;
    int status = STATUS_DONE;

    if (config && config->help)
        config_print_help(stdout);
    else if (config && config->version)
        puts("mcprd " PACKAGE_VERSION);
    else if (!config || (config->plan && !(plan = plan_read(config->plan, &error))))
        status = STATUS_BAD_INPUT;
    else if (config->check)
        puts("the configuration is sound");
    else if (!claim_namespace(&error))
        status = STATUS_FAILED;
    else
        return serve(argc, argv, config, plan);

    if (status != STATUS_DONE)
        log_error("%s", error.message);
    if (plan)
        plan_free(plan);
    config_free(config);
    return status;
}
