/* SPDX-License-Identifier: GPL-2.0-or-later */
/* mcpr convert: any network file as node-link JSON. */
#include <stdio.h>

#include "base/flags.h"
#include "cli/command.h"
#include "substrate/network/read.h"
#include "substrate/network/write.h"

static const char help[] =
    "usage: mcpr convert NETWORK\n"
    "\n"
    "Prints the network as NetworkX node-link JSON, with a link for each direction.\n"
    "NETWORK is node-link JSON, a CSV link list, GML, GraphML, REPETITA, SNDlib (native or\n"
    "XML), or a Rocketfuel folder or weights file; the content tells which.\n";

static int convert(const char *path)
{
    struct error error;
    struct network *network = network_read(path, &error);

    if (!network)
        return command_fail(STATUS_BAD_INPUT, &error);

    json_t *document = network_to_json(network);

    free(network_capacities(network)); /* announces what planning would assume */
    command_print_records(document);
    json_decref(document);
    network_free(network);
    return STATUS_DONE;
}

int command_convert(int argc, char **argv, const struct global_options *global)
{
    static const struct option options[] = {
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    int option;

    (void)global;
    while ((option = flags_next(argc, argv, "h", options, NULL)) != -1) {
        if (option == 'h') {
            fputs(help, stdout);
            return STATUS_DONE;
        }
        if (option != 'j')
            return command_usage_error("convert", "bad option");
    }
    if (argc - optind != 1)
        return command_usage_error("convert", "name one network file");
    return convert(argv[optind]);
}
