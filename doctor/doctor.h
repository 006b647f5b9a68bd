/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Looks at this network namespace's kernel and settings for what would keep a router or an MPTCP
 * host from working. It only reads, and needs no privilege.
 */
#pragma once

#include <jansson.h>

#include "substrate/plan.h"

enum doctor_role {
    DOCTOR_ROUTER = 1,
    DOCTOR_HOST = 2,
};

enum verdict {
    VERDICT_OK,
    VERDICT_ADVICE,  /* it could be faster */
    VERDICT_WARNING, /* it works less well, or may break */
    VERDICT_ERROR,   /* packets are lost, or the program cannot run */
};

struct finding {
    const char *check; /* its name is an interface */
    enum verdict verdict;
    char *text;
    char *cure; /* NULL if it is OK */
};

struct doctor {
    enum doctor_role role;
    const struct plan *plan;         /* for its ports; NULL stands for the default bands */
    ARRAY(const char *) interfaces;  /* that carry traffic; none stands for all that are up */
    const json_t *router_interfaces; /* a running mcprd's `show interfaces`, or NULL */
    const json_t *router_needs;      /* and its `show needs` */
    const char *only;                /* the one check to run, or NULL */

    ARRAY(struct finding) findings; /* one for each check */
};

void doctor_examine(struct doctor *doctor);
/* Frees the two arrays and the findings' texts. */
void doctor_free(struct doctor *doctor);

const char *verdict_name(enum verdict verdict);
