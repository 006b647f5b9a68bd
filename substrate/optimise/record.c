/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "substrate/optimise/record.h"

void record_keep(struct record *record, const struct draft *draft, double value)
{
    if (!record->weights)
        record->weights = xmalloc(draft_weight_bytes(draft));
    memcpy(record->weights, draft->weights, draft_weight_bytes(draft));
    record->value = value;
}

bool record_restore(const struct record *record, struct draft *draft)
{
    bool differs = memcmp(draft->weights, record->weights, draft_weight_bytes(draft)) != 0;

    memcpy(draft->weights, record->weights, draft_weight_bytes(draft));
    return differs;
}
