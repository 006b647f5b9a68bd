/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Network and demand files in every format. */
#include "tests/fuzz/fuzz.h"

#include <math.h>

#include "substrate/network/read.h"

static bool read_network(const char *path)
{
    struct network *network = network_read(path, &(struct error){0});

    if (!network)
        return false;

    uint32_t *metrics = network_metrics(network);
    double *capacities = network_capacities(network);
    for (size_t i = 0; i < network->links.count; i++) {
        const struct network_link *link = &network->links.items[i];

        assert(link->source != link->target &&
               MAX(link->source, link->target) < names_count(&network->nodes));
        assert(link->reverse == NETWORK_NO_LINK ||
               network->links.items[link->reverse].reverse == i);
        assert(metrics[i] >= 1 && metrics[i] <= NETWORK_MAX_METRIC && capacities[i] > 0);
    }
    free(metrics);
    free(capacities);
    network_free(network);
    return true;
}

static bool read_demands(const char *path)
{
    struct network *pair = network_new();
    struct demands demands = {0};

    network_add_node(pair, "a");
    network_add_node(pair, "b");

    bool accepted = demands_read(&demands, path, pair, &(struct error){0});
    ARRAY_EACH(demand, demands.list)
        assert(demand->source + demand->target == 1 && demand->mbps > 0 && isfinite(demand->mbps));
    demands_free(&demands);
    network_free(pair);
    return accepted;
}

bool fuzz_one(const uint8_t *bytes, size_t length)
{
    const char *path = fuzz_file(bytes, length);
    bool is_network = read_network(path);

    return read_demands(path) || is_network;
}

void fuzz_seeds(struct seeds *seeds)
{
    /* Two LSPs over Cisco HDLC, one with wide metrics and one with narrow. */
    static const char capture[] =
        "\xd4\xc3\xb2\xa1\x2\x0\x4\x0\x0\x0\x0\x0\x0\x0\x0\x0\xff\xff\x0\x0\x68\x0\x0\x0"
        "\x0\x0\x0\x0\x0\x0\x0\x0\x36\x0\x0\x0\x36\x0\x0\x0\xf\x0\xfe\xfe\x0\x83\x1b\x1"
        "\x0\x14\x1\x0\x0\x0\x31\x0\x63\x0\x0\x0\x0\x0\x1\x0\x0\x0\x0\x0\x1\xf\xa3\x3"
        "\x89\x1\x61\x16\x11\x0\x0\x0\x0\x0\x2\x0\x0\x0\x7\x6\x21\x4\x0\x0\x1\x0\x0\x0"
        "\x0\x0\x0\x0\x0\x0\x2e\x0\x0\x0\x2e\x0\x0\x0\xf\x0\xfe\xfe\x0\x83\x1b\x1\x0\x14"
        "\x1\x0\x0\x0\x29\x0\x63\x0\x0\x0\x0\x0\x2\x0\x0\x0\x0\x0\x1\x40\xa5\x3\x2\xc"
        "\x0\x5\x0\x0\x0\x0\x0\x0\x0\x0\x1\x0";
    static const char *const texts[] = {
        "{\"directed\": false, \"nodes\": [{\"id\": \"a\", \"cores\": 4}, {\"id\": 2}],\n"
        "\"links\": [{\"source\": \"a\", \"target\": 2, \"key\": 1, \"metric\": 0.5}]}",
        "From;To;Speed (Gbit/s);delay_ms;directed;key\na;b;2,5;1;no;x\nb;c;10;-;yes;y\n",
        "source,target,demand\na,b,12.5\nb,a,1 Gbps\n",
        "NODES 2\nlabel x y\na 0 0\nb 1 2\n\nEDGES 1\nlabel src dest weight bw delay\nl 0 1 5 9 "
        "1\n",
        "DEMANDS 1\nlabel src dest bw\nd 1 0 40\n",
        "a b 1.5\nb a 2\n",
        "to/from (Gbit/s);a;b\na;;2,5\nb;7 Mbps;-\n",
        "{\"planned\": [[{\"source\": \"a\", \"target\": \"b\", \"demand\": 3}]]}",
        "{\"nodes\": [{\"id\": 0, \"name\": \"a\", \"pos\": [1, 2]}, {\"id\": 1, \"name\": "
        "\"a\"}],\n"
        "\"edges\": [{\"source\": 0, \"target\": 1}], \"graph\": {\"demands\": {\"a\": {\"b\": "
        "1}}}}",
        "2 0000.0000.0001 a\nIS-IS Level-2 link-state database:\na.00-00 * 9 0x1 0x1 9 0/0/0\n"
        "Hostname: a\nExtended Reachability: 0000.0000.0002.00 (Metric: 7)\n"
        "Maximum Bandwidth: 1e9 (Bytes/sec)\nb.00-00 9 0x1 0x1 9 0/0/0\n"
        "IS Reachability: 0000.0000.0001.00 (Metric: 7)\n2 LSPs\n",
        "graph [ directed 0 node [ id 0 label \"a&amp;\" Latitude 1.5 ] node [ id 1 ]\n"
        "edge [ source 0 target 1 LinkLabel \"10 Gbps\" ] ]\n",
        "<graphml><key id=\"k\" for=\"edge\" attr.name=\"delay\" attr.type=\"double\"/><graph>"
        "<node id=\"a\"/><node id=\"b\"/><edge source=\"a\" target=\"b\"><data key=\"k\">2</data>"
        "</edge></graph></graphml>",
        "?SNDlib native format\nNODES (\na ( 1 2 )\nb ( 3 4 )\n)\nLINKS (\n"
        "l ( a b ) 9 0 0 0 ( 40 1 )\n)\nDEMANDS (\nd ( b a ) 1 7 UNLIMITED\n)\n",
        "<network><networkStructure><nodes><node id=\"a\"/><node id=\"b\"/></nodes><links><link>"
        "<source>b</source><target>a</target></link></links></networkStructure><demands><demand>"
        "<source>b</source><target>a</target><demandValue>7</demandValue></demand></demands>"
        "</network>",
    }; /* NOLINT(bugprone-suspicious-missing-comma): long texts take several lines */

    for (size_t i = 0; i < LENGTH_OF(texts); i++)
        seeds_add_text(seeds, texts[i]);
    seeds_add(seeds, (const uint8_t *)capture, sizeof(capture) - 1);
}
