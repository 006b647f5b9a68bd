/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The fields of placement requests. A reader leaves its result alone if the key is absent, and
 * begins its error with the key. Lists of words end in NULL.
 */
#pragma once

#include "substrate/placement/job.h"

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

enum {
    FIELD_MAX_NAME = 64 /* bytes */
};

/* That this is an object with no other keys than `known`, and all of `required`, if not NULL. */
bool fields_check(const json_t *object, const char *const *known, const char *const *required,
                  struct error *error);

bool field_number(const json_t *object, const char *key, double least, double most, double *value,
                  struct error *error);
bool field_count(const json_t *object, const char *key, unsigned least, unsigned most,
                 unsigned *value, struct error *error);
bool field_switch(const json_t *object, const char *key, bool *value, struct error *error);
/* The position of the key's word among `words`. */
bool field_choice(const json_t *object, const char *key, const char *const *words, unsigned *value,
                  struct error *error);
/* The name is the object's. */
bool field_name(const json_t *object, const char *key, const char **name, struct error *error);
/* That the key holds a list of `least` to `most` items; an absent one has none. */
bool field_list(const json_t *object, const char *key, size_t least, size_t most,
                struct error *error);

/* A metric of which less is better. */
bool field_metric(struct job *job, const json_t *object, const char *key, unsigned *metric,
                  struct error *error);
/* Adds to the limits, and replaces those on the same metrics. */
bool field_limits(struct job *job, const json_t *object, const char *key, struct limits *limits,
                  struct error *error);
/* "assume": the values of metrics on the links that have none. Read it before any metric. */
bool field_assumptions(struct job *job, const json_t *request, struct error *error);
