/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Plans and reports to and from their messages. An encoder appends one frame and fails only on
 * size. A decoder trusts nothing, and leaves nothing to free when it fails.
 */
#pragma once

#include "channel/bands.h"
#include "channel/reports.h"
#include "proto/frame.h"
#include "substrate/plan.h"

bool wire_encode_plan(frame_buffer *out, const struct plan *plan, uint64_t serial,
                      uint64_t revision, struct error *error);
/* A finished plan. */
struct plan *wire_decode_plan(const Mcpr__Plan *message, struct error *error);

bool wire_encode_bands(frame_buffer *out, const struct bands *bands, uint64_t serial,
                       uint64_t revision, struct error *error);
bool wire_decode_bands(struct bands *bands, const Mcpr__Bands *message, struct error *error);

/* A string for the caller to free, or NULL if the bytes are none, too many, or hold a NUL. */
char *wire_decode_name(const ProtobufCBinaryData *bytes);

bool wire_encode_topology(frame_buffer *out, const struct topology_report *topology,
                          struct error *error);
bool wire_decode_topology(struct topology_report *topology, const Mcpr__Topology *message,
                          struct error *error);

bool wire_encode_counters(frame_buffer *out, const struct counter_report *counters,
                          uint64_t time_us, struct error *error);
void wire_decode_counters(struct counter_report *counters, const Mcpr__Counters *message);
