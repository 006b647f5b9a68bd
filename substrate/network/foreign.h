/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Attributes as GML and GraphML files name them, the Internet Topology Zoo's among them. */
#pragma once

#include "substrate/network/reader.h"

/* Of the node or link last added. */
bool foreign_set_number(struct reader *reader, reader_set_fn *set, const char *name, double value);
/* As reader_set_text(); a link's label may also give its speed. */
bool foreign_set_text(struct reader *reader, reader_set_fn *set, const char *name,
                      const char *text);
