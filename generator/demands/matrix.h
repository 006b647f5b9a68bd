/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Demands by router name, so that they outlive the network whose numbering they came in. */
#pragma once

#include <jansson.h>

#include "substrate/network/demands.h"

/* Zeroed is empty. */
struct matrix {
    struct names routers;
    struct demands demands; /* in `routers` */
};

typedef ARRAY(struct matrix) matrix_list;

/* Takes over the demands. */
struct matrix matrix_of(struct demands *demands, const struct network *network);
/* Normalised, and without the demands of routers that the network lacks. */
struct demands matrix_project(const struct matrix *matrix, const struct network *network);
void matrix_free(struct matrix *matrix);
void matrix_list_free(matrix_list *list);

/* An array of {"source", "target", "demand"}. Reading fills an empty matrix, or part of it. */
json_t *matrix_to_json(const struct matrix *matrix);
bool matrix_from_json(struct matrix *matrix, json_t *document, struct error *error);
