/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What the file formats share. A format walks the text, keeps `line` up to date, and hands nodes,
 * links and demands to the functions here, which enforce the limits. On failure it leaves only the
 * cause in the error; read.c adds the file and the line.
 */
#pragma once

#include <jansson.h>

#include "substrate/network/read.h"

struct reader {
    const char *path;
    char *text;    /* decoded; the format may cut it up */
    unsigned line; /* 0 where no line is to blame */
    bool placed;   /* the error names its file already */
    struct error *error;

    /* Reading a network. */
    struct network *network;
    uint32_t node;       /* the last one added */
    uint32_t first_link; /* of the none, one or two last added */
    bool nodes_implied;  /* by the links, and not listed */
    size_t loops;
    ARRAY(uint32_t) unstated; /* links of LINK_UNSTATED direction */

    /* Reading demands. */
    const struct network *known;
    struct demands *demands;
};

enum link_direction {
    LINK_ONE_WAY,
    LINK_TWO_WAY,
    LINK_UNSTATED, /* two-way, unless the way back is listed too */
};

typedef bool format_recognise_fn(const char *text);
typedef bool format_read_fn(struct reader *reader);

format_recognise_fn node_link_recognise;
format_read_fn node_link_read;
bool demands_json_read(struct reader *reader, const json_t *document);
format_recognise_fn demands_table_recognise;
format_read_fn demands_table_read;
format_recognise_fn frr_database_recognise;
format_read_fn frr_database_read;
/* A capture is the one format that is not text. */
bool capture_recognise(const char *bytes, size_t length);
bool capture_read(struct reader *reader, char *bytes, size_t length);
format_recognise_fn repetita_recognise_network, repetita_recognise_demands;
format_read_fn repetita_read_network, repetita_read_demands;
format_recognise_fn sheet_recognise;
format_read_fn sheet_read_network, sheet_read_demands;
/* Sets attributes of the network's nodes from a table with a row for each. */
format_read_fn sheet_read_nodes;
/* Adds the nodes of such a table, with their coordinates. */
format_read_fn sheet_read_sites;
format_recognise_fn rocketfuel_recognise;
format_read_fn rocketfuel_read;
/* The weights file for a folder or its latencies, else the path itself; for the caller to free. */
char *rocketfuel_main_file(const char *path);
format_recognise_fn gml_recognise;
format_read_fn gml_read;
format_recognise_fn graphml_recognise;
format_read_fn graphml_read;
format_recognise_fn sndlib_recognise, sndlib_xml_recognise;
format_read_fn sndlib_read, sndlib_xml_read;

/* Puts the file and the line before the error's cause; returns false. */
bool reader_fail(struct reader *reader);

/* twins.c. Warns of two nodes whose names look like one. */
void twins_warn(const struct reader *reader);
/* The node whose name differs from this one only in case or Unicode form, or NAME_ABSENT. */
uint32_t twins_find(const struct names *nodes, const char *name, bool *in_form);

bool reader_name_is_sound(const char *name);
/* Refuses a name that is taken. */
bool reader_add_node(struct reader *reader, const char *name);
/* Names the node by its label; by both if the label is taken, by `id` if there is none. */
bool reader_add_labelled_node(struct reader *reader, const char *label, const char *id);
/* In the network that is being read, or that the demands are for. */
bool reader_find_node(struct reader *reader, const char *name, uint32_t *node);

/* A link from a node to itself is counted and left out. `key` may be NULL. */
bool reader_add_link(struct reader *reader, uint32_t source, uint32_t target, const char *key,
                     enum link_direction direction);
/* For formats that list no nodes: adds those that are new. */
bool reader_add_named_link(struct reader *reader, const char *source, const char *target,
                           const char *key, enum link_direction direction);

/* Set an attribute of the node or the link last added. NAN sets nothing. */
typedef bool reader_set_fn(struct reader *reader, const char *name, double value);
reader_set_fn reader_set_node, reader_set_link;
/* The same from text. A quantity must be a number, with a unit or none; other words set nothing. */
bool reader_set_text(struct reader *reader, reader_set_fn *set, const char *name, const char *text);

bool reader_add_demand(struct reader *reader, uint32_t source, uint32_t target, double mbps);
bool reader_add_named_demand(struct reader *reader, const char *source, const char *target,
                             double mbps);

/* Finishes the network, with the way back of each link of unstated direction that lacks one. */
bool reader_finish(struct reader *reader);
