/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The manager on events that only some kernels send. The linker puts the test in their place. */
#include <netlink/socket.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "host/manager.h"
#include "tests/unit.h"

struct script {
    struct kernel kernel;
    int fd; /* always readable */
    struct kernel_event next;
};

int scripted_event_fd(const struct kernel *kernel) __asm__("__wrap_kernel_event_fd");
bool scripted_read_events(struct kernel *kernel, kernel_event_fn *handle,
                          void *owner) __asm__("__wrap_kernel_read_events");
bool scripted_list_subflows(struct kernel *kernel, kernel_subflow_list *list,
                            struct error *error) __asm__("__wrap_kernel_list_subflows");

int scripted_event_fd(const struct kernel *kernel)
{
    return ((const struct script *)kernel)->fd;
}

bool scripted_read_events(struct kernel *kernel, kernel_event_fn *handle, void *owner)
{
    handle(owner, &((const struct script *)kernel)->next);
    return true;
}

bool scripted_list_subflows(struct kernel *kernel, kernel_subflow_list *list, struct error *error)
{
    (void)kernel, (void)list;
    return error_set(error, "this kernel lists no subflows");
}

static void a_repeated_close_is_counted_once(void **state)
{
    static const struct {
        enum kernel_event_kind kind;
        uint32_t token;
        int opened, closed;
    } steps[] = {
        {KERNEL_ESTABLISHED, 1, 1, 0}, {KERNEL_ESTABLISHED, 2, 2, 0},    {KERNEL_CLOSED, 1, 2, 1},
        {KERNEL_CLOSED, 1, 2, 1},      {KERNEL_SUBFLOW_CLOSED, 1, 2, 1}, {KERNEL_CLOSED, 9, 2, 1},
        {KERNEL_CLOSED, 2, 2, 2},      {KERNEL_CLOSED, 2, 2, 2},
    };
    const union socket_address address = {.v4.sin_family = AF_INET};
    struct script script = {.fd = eventfd(1, 0), .next.flow = {address, address}};
    struct ev_loop *loop = ev_loop_new(0);
    struct manager *manager = manager_new(loop, &script.kernel, POLICY_ON_DEMAND, NULL);

    (void)state;
    for (size_t i = 0; i < LENGTH_OF(steps); i++) {
        script.next.kind = steps[i].kind;
        script.next.token = steps[i].token;
        ev_run(loop, EVRUN_NOWAIT);

        json_t *status = manager_status(manager), *counters = json_object_get(status, "counters");
        assert_int_equal(json_integer_value(json_object_get(counters, "opened")), steps[i].opened);
        assert_int_equal(json_integer_value(json_object_get(counters, "closed")), steps[i].closed);
        assert_int_equal(json_array_size(json_object_get(status, "connections")),
                         steps[i].opened - steps[i].closed);
        json_decref(status);
    }
    manager_free(manager);
    ev_loop_destroy(loop);
    nl_socket_free(script.kernel.diag);
    close(script.fd);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_repeated_close_is_counted_once)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
