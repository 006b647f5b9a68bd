/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What mcpr eval prints. */
#pragma once

#include "substrate/evaluate/evaluate.h"

/* The tables list the hottest links of the shares if `spread`, and otherwise of the best split. */
void eval_report(const struct evaluation *evaluation, size_t hottest, bool spread, bool json);
