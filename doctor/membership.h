/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Why an interface that belongs to a bridge, a bond or a VRF cannot run IS-IS. The doctor and
 * mcprd both refuse such an interface, and share the test and the words.
 */
#pragma once

struct nlattr;

struct membership {
    const char *kind;  /* of the master, as the kernel calls it */
    const char *state; /* in `mcpr show interfaces` */
    const char *cause;
    const char *cure;
};

/* From the attributes of an RTM_NEWLINK message. NULL for an interface that stands alone. */
const struct membership *link_membership(struct nlattr **attributes);
