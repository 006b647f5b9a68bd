/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "generator/demands/matrix.h"

struct matrix matrix_of(struct demands *demands, const struct network *network)
{
    struct matrix matrix = {.demands = *demands};

    *demands = (struct demands){0};
    for (uint32_t node = 0; node < names_count(&network->nodes); node++)
        names_add(&matrix.routers, names_at(&network->nodes, node));
    return matrix;
}

struct demands matrix_project(const struct matrix *matrix, const struct network *network)
{
    struct demands demands = {0};

    ARRAY_EACH(demand, matrix->demands.list) {
        uint32_t source = names_find(&network->nodes, names_at(&matrix->routers, demand->source));
        uint32_t target = names_find(&network->nodes, names_at(&matrix->routers, demand->target));

        if (source != NAME_ABSENT && target != NAME_ABSENT)
            ARRAY_PUSH(demands.list, {source, target, demand->mbps});
    }
    demands_normalise(&demands);
    return demands;
}

void matrix_free(struct matrix *matrix)
{
    names_free(&matrix->routers);
    demands_free(&matrix->demands);
    *matrix = (struct matrix){0};
}

void matrix_list_free(matrix_list *list)
{
    ARRAY_EACH(matrix, *list)
        matrix_free(matrix);
    ARRAY_FREE(*list);
}

json_t *matrix_to_json(const struct matrix *matrix)
{
    json_t *rows = json_array();

    ARRAY_EACH(demand, matrix->demands.list)
        json_array_append_new(rows, json_pack("{ss ss sf}", "source",
                                              names_at(&matrix->routers, demand->source), "target",
                                              names_at(&matrix->routers, demand->target), "demand",
                                              demand->mbps));
    return rows;
}

bool matrix_from_json(struct matrix *matrix, json_t *document, struct error *error)
{
    json_t *row;
    size_t i;

    json_array_foreach(document, i, row) {
        const char *source, *target;
        struct demand demand;

        if (json_unpack(row, "{ss ss sF}", "source", &source, "target", &target, "demand",
                        &demand.mbps) < 0 ||
            demand.mbps < 0)
            return error_set(error, "demand %zu is malformed", i);
        demand.source = names_add(&matrix->routers, source);
        demand.target = names_add(&matrix->routers, target);
        ARRAY_PUSH(matrix->demands.list, demand);
    }
    return true;
}
