/* SPDX-License-Identifier: GPL-2.0-or-later */
/* systemd-networkd deletes routes and rules that it did not make, unless told not to. */
#include "doctor/checks.h"

#include <glob.h>
#include <stdio.h>
#include <strings.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"

/* In order of precedence, as networkd.conf(5) has them. */
#define FOLDERS "{/etc,/run,/usr/local/lib,/usr/lib}/systemd/"

static const char *const settings[NETWORKD_SETTINGS] = {"ManageForeignRoutes",
                                                        "ManageForeignRoutingPolicyRules"};

static bool is_false(const char *value)
{
    static const char *const words[] = {"0", "no", "n", "false", "f", "off"};

    for (size_t i = 0; i < LENGTH_OF(words); i++)
        if (strcasecmp(value, words[i]) == 0)
            return true;
    return false;
}

void networkd_read(const char *path, bool off[NETWORKD_SETTINGS])
{
    char *text = file_read(path, 1 << 20, &(size_t){0}, &(struct error){0}), *line;
    struct text_lines lines = {.rest = text};
    bool in_section = false;

    while (text && (line = text_next_line(&lines))) {
        char *value = line;
        const char *name = text_trim(strsep(&value, "="));

        if (*name == '[')
            in_section = strcmp(name, "[Network]") == 0;
        for (size_t i = 0; in_section && value && i < NETWORKD_SETTINGS; i++)
            if (strcmp(name, settings[i]) == 0)
                off[i] = is_false(text_trim(value));
    }
    free(text);
}

/* Drop-ins apply in the order of their names, and of several with one name only the first. */
static const char *next_drop_in(const glob_t *found, const char *after)
{
    const char *next = NULL;

    for (size_t i = 0; i < found->gl_pathc; i++) {
        const char *name = basename(found->gl_pathv[i]);

        if (strcmp(name, basename(after)) > 0 && (!next || strcmp(name, basename(next)) < 0))
            next = found->gl_pathv[i];
    }
    return next;
}

static void read_configuration(bool off[NETWORKD_SETTINGS])
{
    glob_t found = {0};

    if (glob(FOLDERS "networkd.conf", GLOB_BRACE, NULL, &found) == 0)
        networkd_read(found.gl_pathv[0], off);
    globfree(&found);
    if (glob(FOLDERS "networkd.conf.d/*.conf", GLOB_BRACE, NULL, &found) == 0)
        for (const char *path = ""; (path = next_drop_in(&found, path));)
            networkd_read(path, off);
    globfree(&found);
}

void check_networkd(const struct doctor *doctor, struct finding *finding)
{
    bool off[NETWORKD_SETTINGS] = {false};
    size_t first = 0;

    (void)doctor;
    if (access("/run/systemd/netif/state", F_OK) != 0) {
        finding_ok(finding, "it does not run");
        return;
    }
    read_configuration(off);
    while (first < NETWORKD_SETTINGS && off[first])
        first++;
    if (first == NETWORKD_SETTINGS)
        finding_ok(finding, "it leaves other programs' routes and rules alone");
    else
        finding_bad(finding, VERDICT_WARNING,
                    "in /etc/systemd/networkd.conf.d/mcpr.conf, under [Network], set "
                    "ManageForeignRoutes=no and ManageForeignRoutingPolicyRules=no; then restart "
                    "systemd-networkd",
                    "%s is on, so it deletes our objects whenever it configures a link, and "
                    "packets are lost until mcprd has repaired them",
                    settings[first]);
}
