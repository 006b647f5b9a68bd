/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A fuzz target is one file that defines the first two functions. Linked with libFuzzer
 * (scripts/fuzz) it is a fuzzer; otherwise it is a unit test that replays its seeds.
 */
#pragma once

#include <assert.h>
#include <stdint.h>

#include "base/array.h"
#include "base/error.h"

struct seed {
    uint8_t *bytes;
    size_t length;
};

struct seeds {
    ARRAY(struct seed) list;
};

/* Says whether the input was accepted, and aborts if a promise of the parser is broken. */
bool fuzz_one(const uint8_t *bytes, size_t length);
/* Inputs that must be accepted. */
void fuzz_seeds(struct seeds *seeds);

void seeds_add(struct seeds *seeds, const void *bytes, size_t length);
void seeds_add_text(struct seeds *seeds, const char *text);
void seeds_free(struct seeds *seeds);

/* A small parser among several in one target, where an input's first byte chooses. */
struct fuzz_part {
    bool (*read)(char *bytes, size_t length); /* a copy, followed by a NUL */
    const char *seeds[4];
};

/* A table of parts ends with a zeroed row. */
bool fuzz_parts_one(const struct fuzz_part *parts, const uint8_t *bytes, size_t length);
void fuzz_parts_seeds(const struct fuzz_part *parts, struct seeds *seeds);

/* For a parser that takes a path: a file in memory, which the next call overwrites. */
char *fuzz_file(const void *bytes, size_t length);

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);
