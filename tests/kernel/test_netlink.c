/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Dumps that the real kernel marks as inconsistent, in a network namespace of the test's own. */
#include "tests/unit.h"

#include <sched.h>
#include <stdatomic.h>

#include "base/cpu.h"
#include "daemon/kernel/netlink.h"

enum {
    LOOPBACK = 1,
    ADDRESSES = 1500, /* so that a dump has several parts */
    CHANGES = 20,
};

struct fixture {
    struct netlink *reader;
    struct netlink *writer;
    unsigned oldest; /* the number of the first address that is left */
    unsigned seen;
    atomic_bool done;
};

static void never_refused(void *context, const struct refusal *refusal)
{
    (void)context;
    fail_msg("%s", refusal->reason);
}

static void change_address(struct netlink *netlink, int type, unsigned number)
{
    struct ifaddrmsg header = {.ifa_family = AF_INET, .ifa_prefixlen = 32, .ifa_index = LOOPBACK};

    nla_put(netlink_begin(netlink, type, type == RTM_NEWADDR ? NLM_F_CREATE : 0, &header,
                          sizeof(header)),
            IFA_LOCAL, 4, (uint8_t[]){10, 0, number >> 8, number});
    netlink_queue(netlink, never_refused, NULL, 0);
    netlink_flush(netlink);
}

/* Each one that goes moves the rest up, so that a dump in progress passes over one of those. */
static void *delete_oldest(void *context)
{
    struct fixture *fixture = context;

    for (int i = 0; i < CHANGES; i++) {
        change_address(fixture->writer, RTM_DELADDR, fixture->oldest++);
        sched_yield();
    }
    fixture->done = true;
    return NULL;
}

static void count_untouched(void *context, struct nlmsghdr *message)
{
    const uint8_t *address =
        nla_data(nlmsg_find_attr(message, sizeof(struct ifaddrmsg), IFA_LOCAL));

    ((struct fixture *)context)->seen += (address[2] << 8 | address[3]) >= 2 * CHANGES;
}

static void disturb_once(void *context, struct nlmsghdr *message)
{
    struct fixture *fixture = context;

    if (!fixture->done)
        delete_oldest(fixture);
    count_untouched(fixture, message);
}

static void begin_dump(struct fixture *fixture)
{
    fixture->seen = 0;
    netlink_begin(fixture->reader, RTM_GETADDR, 0, &(struct ifaddrmsg){.ifa_family = AF_INET},
                  sizeof(struct ifaddrmsg));
}

static void an_inconsistent_dump_is_refused_or_made_again(void **state)
{
    struct fixture fixture = {0};
    struct error error;
    pthread_t thread;

    (void)state;
    if (unshare(CLONE_NEWNET) != 0 && unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0)
        skip();
    fixture.reader = netlink_open(&error);
    fixture.writer = netlink_open(&error);
    for (unsigned number = 0; number < ADDRESSES; number++)
        change_address(fixture.writer, RTM_NEWADDR, number);

    begin_dump(&fixture);
    assert_false(netlink_stream(fixture.reader, disturb_once, &fixture, &error));
    assert_true(fixture.seen < ADDRESSES - 2 * CHANGES);

    fixture.done = false;
    assert_int_equal(cpu_start_thread(&thread, delete_oldest, &fixture), 0);
    do {
        begin_dump(&fixture);
        assert_true(netlink_dump(fixture.reader, count_untouched, &fixture, &error));
        assert_int_equal(fixture.seen, ADDRESSES - 2 * CHANGES);
    } while (!fixture.done);
    pthread_join(thread, NULL);
    netlink_close(fixture.reader);
    netlink_close(fixture.writer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_inconsistent_dump_is_refused_or_made_again)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
