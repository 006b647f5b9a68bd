/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "daemon/kernel/qdiscs.h"

#include <errno.h>
#include <unistd.h>

#include "base/file.h"
#include "base/json.h"
#include "daemon/kernel/htb.h"

enum {
    RECORD_VERSION = 1,
    RECORD_MAX_BYTES = 8192,
};

static struct root_qdisc *root_of(root_qdiscs *roots, int ifindex)
{
    /* The kernel lists an interface's qdiscs together. */
    if (!roots->count || roots->items[roots->count - 1].ifindex != ifindex)
        ARRAY_PUSH(*roots, {.ifindex = ifindex});
    return &roots->items[roots->count - 1];
}

static void note_qdisc(void *context, struct nlmsghdr *message)
{
    const struct tcmsg *header = nlmsg_data(message);
    struct nlattr *attributes[TCA_MAX + 1];

    if (nlmsg_parse(message, sizeof(*header), attributes, TCA_MAX, NULL) < 0 ||
        !attributes[TCA_KIND] || header->tcm_parent == TC_H_INGRESS)
        return;

    struct root_qdisc *root = root_of(context, header->tcm_ifindex);
    if (header->tcm_parent != TC_H_ROOT) {
        root->has_children |= header->tcm_handle != 0;
        return;
    }
    root->handle = header->tcm_handle;
    nla_strlcpy(root->kind, attributes[TCA_KIND], sizeof(root->kind));
    root->options_length = attributes[TCA_OPTIONS] ? nla_len(attributes[TCA_OPTIONS]) : 0;
    nla_memcpy(root->options, attributes[TCA_OPTIONS], sizeof(root->options));
}

bool qdiscs_load(struct netlink *netlink, root_qdiscs *roots, struct error *error)
{
    netlink_begin(netlink, RTM_GETQDISC, 0, &(struct tcmsg){0}, sizeof(struct tcmsg));
    return netlink_dump(netlink, note_qdisc, roots, error);
}

bool qdisc_is_ours(const struct root_qdisc *root)
{
    return root->handle == HTB_HANDLE && strcmp(root->kind, "htb") == 0;
}

/* These are whole in what the kernel reports of them, and take it back as it is. */
static bool can_be_restored(const struct root_qdisc *root)
{
    static const char *const kinds[] = {"tbf", "pfifo", "bfifo", "fq_codel", "codel", "noqueue"};
    bool plain = root->handle == 0;

    for (size_t i = 0; i < LENGTH_OF(kinds); i++)
        plain |= strcmp(kinds[i], root->kind) == 0;
    return plain && !root->has_children && root->options_length <= sizeof(root->options);
}

static char *record_path(const char *folder, const char *name)
{
    return xasprintf("%s/qdisc-%s.json", folder, name);
}

static bool write_record(const struct root_qdisc *root, const char *path, struct error *error)
{
    json_t *options = json_array();

    for (size_t i = 0; i < root->options_length; i++)
        json_array_append_new(options, json_integer(root->options[i]));

    json_t *record = json_pack("{si ss sI so}", "version", RECORD_VERSION, "kind", root->kind,
                               "handle", (json_int_t)root->handle, "options", options);
    char *text = json_dumps(record, JSON_COMPACT);
    bool written = file_write_atomic(path, text, strlen(text), error);

    free(text);
    json_decref(record);
    return written;
}

static bool read_record(struct root_qdisc *root, const char *path, struct error *error)
{
    char *text = file_read(path, RECORD_MAX_BYTES, &(size_t){0}, error);
    json_t *record = text ? json_parse_text(text, path, error) : NULL, *options = NULL;
    json_int_t version = 0, handle = 0;
    const char *kind = "";
    bool sound = record && ((json_unpack(record, "{sI ss sI so}", "version", &version, "kind",
                                         &kind, "handle", &handle, "options", &options) == 0 &&
                             version == RECORD_VERSION &&
                             json_array_size(options) <= sizeof(root->options)) ||
                            error_set(error, "%s is damaged, or from a later release", path));

    root->handle = handle;
    snprintf(root->kind, sizeof(root->kind), "%s", kind);
    root->options_length = sound ? json_array_size(options) : 0;
    for (size_t i = 0; i < root->options_length; i++)
        root->options[i] = json_integer_value(json_array_get(options, i));
    json_decref(record);
    free(text);
    return sound;
}

bool qdisc_copy_record(const char *name, const char *from, const char *to, struct error *error)
{
    char *source = record_path(from, name), *target = record_path(to, name);
    struct root_qdisc old = {0};
    bool copied = access(source, F_OK) != 0 ||
                  (read_record(&old, source, error) && file_make_folder(to, error) &&
                   write_record(&old, target, error));

    free(source);
    free(target);
    return copied;
}

bool qdisc_take(struct netlink *netlink, const struct root_qdisc *root, const char *name,
                const char *folder, struct error *error)
{
    if (!can_be_restored(root))
        return error_set(error, "its %s qdisc could not be restored afterwards; delete that first",
                         root->kind);

    char *path = record_path(folder, name);
    bool noted =
        !root->handle || (file_make_folder(folder, error) && write_record(root, path, error));

    if (!root->handle)
        unlink(path);
    free(path);
    return noted && htb_create(netlink, root->ifindex, error);
}

bool qdisc_give_back(struct netlink *netlink, int ifindex, const char *name, const char *folder,
                     struct error *error)
{
    char *path = record_path(folder, name);
    struct root_qdisc old = {0};
    bool had_one = access(path, F_OK) == 0, restored = false;

    if (had_one && read_record(&old, path, error)) {
        struct nl_msg *message = tc_begin(netlink, RTM_NEWQDISC, NLM_F_CREATE | NLM_F_REPLACE,
                                          ifindex, old.handle, TC_H_ROOT, 0);

        nla_put_string(message, TCA_KIND, old.kind);
        if (old.options_length)
            nla_put(message, TCA_OPTIONS, (int)old.options_length, old.options);
        restored = tc_send(netlink, error);
    }
    if (restored)
        unlink(path);
    free(path);
    if (restored)
        return true;
    tc_begin(netlink, RTM_DELQDISC, 0, ifindex, HTB_HANDLE, TC_H_ROOT, 0);
    return tc_send(netlink, error) && !had_one;
}
