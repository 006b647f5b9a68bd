/* SPDX-License-Identifier: GPL-2.0-or-later */
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/number.h"
#include "tests/simulation/world.h"

static const char usage[] =
    "usage: simulate [--seed FIRST] [--count N] [--routers N] [--verbose]\n"
    "Without options it runs a quick set. A seed alone chooses the number of routers.\n";

struct batch {
    int64_t seed;
    int64_t count;
    int64_t routers;
};

static const struct batch quick_set[] = {{1, 300, 0}, {9771, 1, 0}, {1, 1, 40}, {1, 1, 100}};

static unsigned run_batch(const struct batch *batch, bool verbose)
{
    unsigned failed = 0;
    struct error failure;

    for (int64_t seed = batch->seed; seed < batch->seed + batch->count; seed++) {
        if (story_run(seed, batch->routers, verbose, &failure))
            continue;
        printf("--seed %" PRId64, seed);
        if (batch->routers)
            printf(" --routers %" PRId64, batch->routers);
        printf(": %s\n", failure.message);
        fflush(stdout);
        failed++;
    }
    return failed;
}

static bool read_options(int argc, char **argv, struct batch *batch, bool *verbose)
{
    static const struct option options[] = {
        {"seed", required_argument, NULL, 's'},
        {"count", required_argument, NULL, 'c'},
        {"routers", required_argument, NULL, 'r'},
        {"verbose", no_argument, NULL, 'v'},
        {0},
    };
    struct error error;

    for (int code; (code = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        *verbose |= code == 'v';
        if (code == '?')
            return false;
        if ((code == 's' && !number_parse_integer(optarg, 0, UINT32_MAX, &batch->seed, &error)) ||
            (code == 'c' && !number_parse_integer(optarg, 1, UINT32_MAX, &batch->count, &error)) ||
            (code == 'r' && !number_parse_integer(optarg, 2, 10000, &batch->routers, &error))) {
            fprintf(stderr, "simulate: %s\n", error.message);
            return false;
        }
    }
    return optind == argc;
}

int main(int argc, char **argv)
{
    struct batch chosen = {.seed = 1, .count = 1};
    unsigned runs = 0, failed = 0;
    bool verbose = false;

    log_set_level(LOG_LEVEL_ERROR);
    if (!read_options(argc, argv, &chosen, &verbose)) {
        fputs(usage, stderr);
        return STATUS_BAD_INPUT;
    }
    for (size_t i = 0; i < (argc > 1 ? 1 : LENGTH_OF(quick_set)); i++) {
        const struct batch *batch = argc > 1 ? &chosen : &quick_set[i];

        failed += run_batch(batch, verbose);
        runs += batch->count;
    }
    printf("%u passed, %u failed\n", runs - failed, failed);
    return failed ? STATUS_FAILED : STATUS_DONE;
}
