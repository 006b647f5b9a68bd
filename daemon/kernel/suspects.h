/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What may no longer be in the kernel as we left it, and so is to be compared and repaired. */
#pragma once

enum suspect {
    SUSPECT_ROUTES = 1,
    SUSPECT_RULES = 2,
    SUSPECT_FOREIGN_RULES = 4,
    SUSPECT_LINKS = 8,
};

/*
 * Comparing waits this long, so that it stays off the path of a failure, a burst of events costs
 * one comparison, and the kernel has finished what it announced.
 */
enum {
    AUDIT_DELAY_MS = 200
};
