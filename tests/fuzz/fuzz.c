/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/fuzz/fuzz.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"

void seeds_add(struct seeds *seeds, const void *bytes, size_t length)
{
    ARRAY_PUSH(seeds->list, {xmemdup(bytes, length), length});
}

void seeds_add_text(struct seeds *seeds, const char *text)
{
    seeds_add(seeds, text, strlen(text));
}

void seeds_free(struct seeds *seeds)
{
    ARRAY_EACH(seed, seeds->list)
        free(seed->bytes);
    ARRAY_FREE(seeds->list);
}

bool fuzz_parts_one(const struct fuzz_part *parts, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; length && parts[i].read; i++) {
        if (bytes[0] != i)
            continue;

        char *copy = memcpy(xcalloc(length, 1), bytes + 1, length - 1);
        bool accepted = parts[i].read(copy, length - 1);

        free(copy);
        return accepted;
    }
    return false;
}

void fuzz_parts_seeds(const struct fuzz_part *parts, struct seeds *seeds)
{
    for (int i = 0; parts[i].read; i++) {
        for (size_t j = 0; j < LENGTH_OF(parts->seeds) && parts[i].seeds[j]; j++) {
            char *input = xasprintf("%c%s", i, parts[i].seeds[j]);

            seeds_add(seeds, input, 1 + strlen(parts[i].seeds[j]));
            free(input);
        }
    }
}

char *fuzz_file(const void *bytes, size_t length)
{
    static char path[32];
    static int fd = -1;

    if (fd < 0) {
        fd = memfd_create("input", MFD_CLOEXEC);
        snprintf(path, sizeof(path), "/dev/fd/%d", fd);
    }
    if (pwrite(fd, bytes, length, 0) != (ssize_t)length || ftruncate(fd, (off_t)length) < 0)
        abort();
    return path;
}

/* Puts the seeds into the corpus, if one is named. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    const char *corpus = getenv("MCPR_CORPUS");
    struct seeds seeds = {0};
    struct error error;

    (void)argc, (void)argv;
    log_set_level(LOG_LEVEL_ERROR);
    fuzz_seeds(&seeds);
    for (size_t i = 0; corpus && i < seeds.list.count; i++) {
        char *path = xasprintf("%s/seed-%zu", corpus, i);

        if (!file_write_atomic(path, seeds.list.items[i].bytes, seeds.list.items[i].length, &error))
            log_error("%s", error.message);
        free(path);
    }
    seeds_free(&seeds);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    fuzz_one(bytes, length);
    return 0;
}
