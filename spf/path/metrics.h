/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Between the values of a metric and the weights that searches use, where less is better. */
#pragma once

#include "spf/path/path.h"

/* A limit on a value as one on the sum of the weights. */
double metric_limit(enum path_kind kind, double value);
/* The value of a sum of weights. Not for a bottleneck, whose weights do not add up. */
double metric_value(enum path_kind kind, double weight);
