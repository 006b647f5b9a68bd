/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the running mcprd's neighbours need. Only the daemon hears them, so its words are repeated.
 */
#include "doctor/checks.h"

void check_neighbors(const struct doctor *doctor, struct finding *finding)
{
    const json_t *row;
    size_t i;

    json_array_foreach(doctor->router_needs, i, row) {
        const char *text = json_string_value(json_object_get(row, "text")) ?: "";
        const char *cure = strrchr(text, ';');

        finding_bad(finding, VERDICT_WARNING, cure && cure[1] ? cure + 2 : "see mcpr show needs",
                    "%s: %.*s", json_string_value(json_object_get(row, "interface")) ?: "",
                    (int)(cure ? (size_t)(cure - text) : strlen(text)), text);
    }
    if (!finding->text)
        finding_ok(finding, doctor->router_needs
                                ? "none needs anything that this router lacks"
                                : "not checked, as no mcprd answers on the control socket");
}
