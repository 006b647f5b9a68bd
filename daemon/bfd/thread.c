/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/bfd/thread.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/cpu.h"
#include "daemon/bfd/sockets.h"
#include "daemon/privileges.h"

enum {
    READS_PER_ROUND = 256, /* so that a flood of datagrams cannot keep ours from going out */
    LONGEST_SLEEP_US = 1000000,
    NICE = -10,
};

enum watched {
    WATCH_IPV4,
    WATCH_IPV6,
    WATCH_WAKE,
    WATCH_COUNT,
};

struct bfd_thread {
    pthread_t thread;
    int wake;
    void (*notify)(void *context);
    void *context;
    atomic_bool news;
    int listeners[WATCH_WAKE]; /* the thread's own; -1 where closed */

    pthread_mutex_t lock; /* of the rest; never held with another */
    bool stopping;
    struct bfd bfd;
    uint64_t send_errors;
    int listen_error;
};

static enum watched listener_for(const struct bfd_session *session)
{
    return session->peer.remote.family == AF_INET ? WATCH_IPV4 : WATCH_IPV6;
}

static void send_packet(void *context, struct bfd_session *session, const uint8_t *bytes,
                        size_t length)
{
    struct bfd_thread *thread = context;

    /* The peer's answers would go to whichever program has the port, and disturb it. */
    if (session->transport < 0 && thread->listeners[listener_for(session)] >= 0)
        session->transport = bfd_socket_open(&session->peer);
    thread->send_errors += session->transport < 0 ||
                           !bfd_socket_send(session->transport, &session->peer, bytes, length);
}

static void release(void *context, struct bfd_session *session)
{
    (void)context;
    if (session->transport >= 0)
        close(session->transport);
}

/* The port is held only for a family that has sessions. Says whether the error is another now. */
static bool follow_sessions(struct bfd_thread *thread)
{
    bool needed[WATCH_WAKE] = {false};
    int old_error = thread->listen_error;

    ARRAY_EACH(session, thread->bfd.sessions)
        needed[listener_for(session)] = true;
    thread->listen_error = 0;
    for (int i = 0; i < WATCH_WAKE; i++) {
        int *fd = &thread->listeners[i];

        if (needed[i] && *fd < 0) {
            *fd = bfd_socket_listen(i == WATCH_IPV4 ? AF_INET : AF_INET6);
            thread->listen_error = *fd < 0 ? errno : thread->listen_error;
        } else if (!needed[i] && *fd >= 0) {
            close(*fd);
            *fd = -1;
        }
    }
    return thread->listen_error != old_error;
}

static void receive_all(struct bfd_thread *thread, int fd, uint64_t now_us)
{
    struct bfd_datagram datagram;
    uint8_t buffer[UINT8_MAX];

    for (int i = 0; fd >= 0 && i < READS_PER_ROUND && bfd_socket_receive(fd, buffer, &datagram);
         i++)
        bfd_receive(&thread->bfd, &datagram, now_us);
}

/* The clock is read before the sockets, so that a delay of our own is not blamed on a peer. */
static uint64_t run_round(struct bfd_thread *thread)
{
    bool news = follow_sessions(thread);
    uint64_t now_us = clock_us();

    receive_all(thread, thread->listeners[WATCH_IPV4], now_us);
    receive_all(thread, thread->listeners[WATCH_IPV6], now_us);

    uint64_t next_us = bfd_run(&thread->bfd, now_us);
    ARRAY_EACH(session, thread->bfd.sessions)
        news |= session->changed || session->failed;
    if (news && !atomic_exchange(&thread->news, true))
        thread->notify(thread->context);
    return next_us;
}

static void *run(void *argument)
{
    struct bfd_thread *thread = argument;

    pthread_setname_np(pthread_self(), "bfd");
    setpriority(PRIO_PROCESS, gettid(), NICE);
    if (!privileges_drop_all())
        log_error("BFD's thread cannot give up its capabilities: %m");
    for (;;) {
        pthread_mutex_lock(&thread->lock);

        uint64_t next_us = run_round(thread);
        bool stopping = thread->stopping;
        pthread_mutex_unlock(&thread->lock);
        if (stopping)
            return NULL;

        uint64_t now_us = clock_us();
        uint64_t sleep_us = MIN(MAX(next_us, now_us) - now_us, LONGEST_SLEEP_US);
        struct timespec sleep = {(time_t)(sleep_us / 1000000), (long)(sleep_us % 1000000 * 1000)};
        struct pollfd watched[WATCH_COUNT] = {{thread->listeners[WATCH_IPV4], POLLIN, 0},
                                              {thread->listeners[WATCH_IPV6], POLLIN, 0},
                                              {thread->wake, POLLIN, 0}};

        ppoll(watched, WATCH_COUNT, &sleep, NULL);
        if (watched[WATCH_WAKE].revents)
            eventfd_read(thread->wake, &(eventfd_t){0});
    }
}

static void free_thread(struct bfd_thread *thread)
{
    bfd_free(&thread->bfd);
    for (int i = 0; i < WATCH_WAKE; i++)
        if (thread->listeners[i] >= 0)
            close(thread->listeners[i]);
    if (thread->wake >= 0)
        close(thread->wake);
    pthread_mutex_destroy(&thread->lock);
    free(thread);
}

struct bfd_thread *bfd_thread_start(void (*notify)(void *context), void *context,
                                    struct error *error)
{
    struct bfd_thread *thread = xmalloc(sizeof(*thread));
    int wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), code = wake < 0 ? errno : 0;
    uint64_t seed;

    if (getrandom(&seed, sizeof(seed), GRND_NONBLOCK) < 0)
        seed = clock_ns();
    *thread = (struct bfd_thread){
        .wake = wake,
        .notify = notify,
        .context = context,
        .listeners = {-1, -1},
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .bfd = {.io = {thread, send_packet, release}, .random = {seed}},
    };
    code = code ? code : cpu_start_thread(&thread->thread, run, thread);
    if (code == 0)
        return thread;
    error_format(error, "cannot start the thread for BFD: %s", strerror(code));
    free_thread(thread);
    return NULL;
}

void bfd_thread_stop(struct bfd_thread *thread)
{
    if (!thread)
        return;
    pthread_mutex_lock(&thread->lock);
    bfd_set_peers(&thread->bfd, NULL, 0, clock_us());
    thread->stopping = true;
    pthread_mutex_unlock(&thread->lock);
    eventfd_write(thread->wake, 1);
    pthread_join(thread->thread, NULL);
    free_thread(thread);
}

void bfd_thread_set_peers(struct bfd_thread *thread, const struct bfd_peer *peers, size_t count)
{
    pthread_mutex_lock(&thread->lock);
    bfd_set_peers(&thread->bfd, peers, count, clock_us());
    pthread_mutex_unlock(&thread->lock);
    eventfd_write(thread->wake, 1);
}

bool bfd_thread_has_news(struct bfd_thread *thread)
{
    return thread->news;
}

struct bfd_report bfd_thread_report(struct bfd_thread *thread, bool take_news)
{
    pthread_mutex_lock(&thread->lock);

    struct bfd_report report = {.counters = thread->bfd.counters,
                                .send_errors = thread->send_errors,
                                .listen_error = thread->listen_error};
    ARRAY_EACH(session, thread->bfd.sessions) {
        ARRAY_PUSH(report.sessions, *session);
        if (take_news)
            session->changed = session->failed = false;
    }
    if (take_news)
        thread->news = false;
    pthread_mutex_unlock(&thread->lock);
    return report;
}
