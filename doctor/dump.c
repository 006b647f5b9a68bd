/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Asking the kernel for a list, on a socket that lasts for that one question. */
#include "doctor/checks.h"

int doctor_dump(int type, void *header, size_t size, nl_recvmsg_msg_cb_t visit, void *context)
{
    struct nl_sock *socket = nl_socket_alloc();
    int status = socket ? nl_connect(socket, NETLINK_ROUTE) : -NLE_NOMEM;

    if (status >= 0) {
        nl_socket_disable_auto_ack(socket);
        nl_socket_modify_cb(socket, NL_CB_VALID, NL_CB_CUSTOM, visit, context);
        status = nl_send_simple(socket, type, NLM_F_DUMP, header, size);
    }
    if (status >= 0)
        status = nl_recvmsgs_default(socket);
    nl_socket_free(socket);
    return MIN(status, 0);
}
