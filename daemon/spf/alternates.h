/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Loop-free alternates (RFC 5286): a neighbour that can take a destination's traffic the moment the
 * primary link fails, because its own shortest paths there use neither this router nor that link.
 * Finding out takes a shortest-path tree from each neighbour. This is a part of paths.h.
 */
#pragma once

#include "daemon/spf/paths.h"

/* Brings the neighbours' trees up to date with the weights in `paths`, or drops them. */
void alternates_compute(struct paths *paths, bool incremental, bool wanted);
/* The root's arc that best protects the route's next hops, or NO_ARC. */
uint32_t alternates_choose(const struct paths *paths, const struct destination *destination,
                           const struct spf_route *route);
