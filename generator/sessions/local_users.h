/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * On loopback a peer needs no token or certificate, so any user of the machine could change plans
 * and services, through the API or by posing as a router. The kernel knows who owns the other end
 * of a local connection (sock_diag(7)), and `trusted-users` limits those two things by that.
 */
#pragma once

#include "base/settings.h"

/*
 * Whether the peer of an accepted TCP socket is root, our own user or one of these names. Any peer
 * is if the list is empty, or if it is not on loopback.
 */
bool local_user_check(int fd, const struct setting_list *trusted, struct error *error);
