/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The small files: what the daemons store, tokens, networkd.conf, and batches of path queries. */
#include "tests/fuzz/fuzz.h"

#include <ftw.h>
#include <stdio.h>
#include <unistd.h>

#include "channel/token.h"
#include "cli/path_batch.h"
#include "daemon/kernel/htb.h"
#include "daemon/kernel/qdiscs.h"
#include "doctor/checks.h"
#include "generator/generator.h"

static char folder[] = "/tmp/mcpr-fuzz-XXXXXX";

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static void remove_folder(void)
{
    nftw(folder, remove_entry, 2, FTW_DEPTH | FTW_PHYS);
}

static void put_in_folder(const char *name, const char *bytes, size_t length)
{
    static bool made;

    made = made || (mkdtemp(folder) && atexit(remove_folder) == 0);

    char *path = xasprintf("%s/%s", folder, name);
    FILE *file = fopen(path, "we");

    if (!file || fwrite(bytes, 1, length, file) != length || fclose(file) != 0)
        abort();
    free(path);
}

static struct network *pair(void)
{
    struct network *network = network_new();

    network_add_node(network, "a");
    network_add_node(network, "b");
    network_set_link_value(network, network_add_link(network, 0, 1, NULL), "delay", 1);
    network_finish(network, &(struct error){0});
    return network;
}

/* A damaged file is set aside, which leaves the store empty. */
static bool read_state(char *bytes, size_t length)
{
    struct store store = {0}, again = {0};
    struct error error;

    put_in_folder("state.json", bytes, length);
    if (!store_open(&store, folder, &error) || !store.current) {
        store_close(&store);
        return false;
    }

    struct network *network = dampened_network(&store.topology, &error);
    uint64_t digest = plan_digest(store.current);
    bool saved = store_save(&store, &error);

    for (size_t i = 0; network && i < store.demands.count; i++) {
        struct demands demands = matrix_project(&store.demands.items[i], network);

        demands_free(&demands);
    }
    network_free(network);
    store_close(&store);

    bool read_back = store_open(&again, folder, &error);

    assert(saved && read_back && again.current && plan_digest(again.current) == digest);
    store_close(&again);
    return true;
}

static bool read_services(char *bytes, size_t length)
{
    struct generator generator = {.inputs.options.state_dir = folder};

    put_in_folder("services.json", bytes, length);

    struct services *services = services_open(&generator, &(struct error){0});

    if (!services)
        return false;
    generator.network = shared_network_new(pair(), false);

    json_t *list = services_list(services).body;

    assert(list);
    json_decref(list);
    services_close(services);
    shared_network_drop(generator.network);
    return true;
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker puts these in place of the kernel */
__typeof__(tc_begin) __wrap_tc_begin;
__typeof__(tc_send) __wrap_tc_send;

struct nl_msg *__wrap_tc_begin(struct netlink *netlink, int type, int flags, int ifindex,
                               uint32_t handle, uint32_t parent, uint32_t info)
{
    (void)type, (void)flags, (void)ifindex, (void)handle, (void)parent, (void)info;
    return (struct nl_msg *)netlink;
}

bool __wrap_tc_send(struct netlink *netlink, struct error *error)
{
    (void)netlink, (void)error;
    return true;
}
/* NOLINTEND(bugprone-reserved-identifier) */

static bool read_qdisc(char *bytes, size_t length)
{
    struct nl_msg *message = nlmsg_alloc();

    put_in_folder("qdisc-eth0.json", bytes, length);

    bool restored =
        qdisc_give_back((struct netlink *)message, 1, "eth0", folder, &(struct error){0});

    nlmsg_free(message);
    return restored;
}

static bool read_token(char *bytes, size_t length)
{
    char *token = token_read(fuzz_file(bytes, length), &(struct error){0});
    bool accepted = token != NULL;

    assert(!token || !strpbrk(token, " \r\n")); /* it goes into a header */
    free(token);
    return accepted;
}

static bool read_networkd(char *bytes, size_t length)
{
    bool off[NETWORKD_SETTINGS] = {false};

    networkd_read(fuzz_file(bytes, length), off);
    return memchr(off, true, sizeof(off)) != NULL;
}

static bool read_queries(char *bytes, size_t length)
{
    struct network *network = pair();
    json_t *defaults = json_pack("{ss ss}", "from", "a", "minimize", "hops");
    struct path_batch batch;

    path_batch_init(&batch, network);

    bool accepted = path_batch_read(&batch, fuzz_file(bytes, length), defaults, &(struct error){0});

    path_batch_free(&batch);
    json_decref(defaults);
    network_free(network);
    return accepted;
}

#define JSON(...) #__VA_ARGS__

/* clang-format off */
static const struct fuzz_part parts[] = {
    {read_state, {JSON({
        "version": 1, "serial": 2, "basis": "00ff", "pinned": true, "imposed": true,
        "current": {"version": 1, "substrates": [{}, {"links": [
            {"source": "a", "target": "b", "weight": 7}]}]},
        "previous": null,
        "topology": {
            "routers": [
                {"member": true, "system_id": 1, "hostname": "a", "cores": 2, "runs_mcpr": true,
                 "declines": false},
                {"member": true, "system_id": 2, "hostname": "b", "cores": 0, "runs_mcpr": false,
                 "declines": false}],
            "links": [{"member": true, "source": 1, "target": 2, "metric": 10, "id": 5,
                       "remote_id": 6, "bandwidth": 100, "delay": 2.5, "loss": 0}]},
        "demands": [[{"source": "a", "target": "b", "demand": 12.5}]]})}},
    {read_services, {JSON({"version": 1, "services": [
        {"request": {"name": "v", "from": "a", "to": ["b"], "bandwidth": 1, "max": {"delay": 2},
                     "match": {"dscp": 46}},
         "path": {"nodes": ["a", "b"], "keys": ["x"]}, "moves": 1},
        {"request": {"name": "w", "from": "b", "to": ["a"], "bandwidth": 1},
         "path": {"nodes": []}, "moves": 0, "shortfall": "no path"}]})}},
    {read_qdisc, {JSON({"version": 1, "kind": "pfifo", "handle": 65536, "options": [9, 0, 0, 0]})}},
    {read_token, {"\xef\xbb\xbf" "0123456789abcdef-._~+/=\r\n"}},
    {read_networkd, {"# x\n[DHCPv4]\nA=b\n[Network]\nManageForeignRoutes = no\n"}},
    {read_queries, {JSON([{"to": "b"}, {"to": ["b"], "pareto": ["hops", "delay"]}]),
                    JSON({"to": "b"}) "\n" JSON({"to": "b", "max": {"delay": 3}})}},
    {0},
};
/* clang-format on */

bool fuzz_one(const uint8_t *bytes, size_t length)
{
    return fuzz_parts_one(parts, bytes, length);
}

void fuzz_seeds(struct seeds *seeds)
{
    fuzz_parts_seeds(parts, seeds);
}
