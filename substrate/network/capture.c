/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The LSPs in a packet capture, pcap or pcapng. Of each it takes only the hostname and the
 * neighbours, so that the planner need not link the router's IS-IS.
 */
#include <math.h>
#include <pcap/pcap.h>
#include <pcap/sll.h>

#include "base/log.h"
#include "substrate/network/lsps.h"

enum {
    ISIS_DISCRIMINATOR = 0x83,
    PDU_LEVEL_1_LSP = 18, /* ISO 10589, 9.8 and 9.9 */
    PDU_LEVEL_2_LSP = 20,
    LSP_HEADER_SIZE = 27,
    LSP_ID_OFFSET = 12,

    TLV_IS_NEIGHBOURS = 2,
    TLV_EXTENDED_IS_REACHABILITY = 22, /* RFC 5305 */
    TLV_HOSTNAME = 137,                /* RFC 5301 */
    SUB_TLV_BANDWIDTH = 9,             /* RFC 5305, 3.4 */
    SUB_TLV_DELAY = 33,                /* RFC 8570, 4.1 */
    SUB_TLV_LOSS = 36,                 /* RFC 8570, 4.4 */
    NEIGHBOUR_SIZE = 11,               /* in both styles */
};

struct span {
    const uint8_t *at;
    size_t length;
};

/* Cuts off the first bytes; fewer if there are not so many. */
static struct span take(struct span *span, size_t length)
{
    struct span head = {span->at, MIN(length, span->length)};

    span->at += head.length;
    span->length -= head.length;
    return head;
}

static uint64_t take_number(struct span *span, size_t width)
{
    struct span bytes = take(span, width);
    uint64_t value = 0;

    for (size_t i = 0; i < bytes.length; i++)
        value = value << 8 | bytes.at[i];
    return value;
}

static bool take_tlv(struct span *span, unsigned *type, struct span *value)
{
    if (span->length < 2 || span->at[1] > span->length - 2)
        return false;
    *type = take_number(span, 1);
    *value = take(span, take_number(span, 1));
    return true;
}

static void read_traits(struct lsp_link *link, struct span traits)
{
    struct span value;

    for (unsigned type; take_tlv(&traits, &type, &value);) {
        bool whole = value.length == 4;
        uint32_t word = take_number(&value, 4);
        float bytes_per_s;

        memcpy(&bytes_per_s, &word, sizeof(word));
        if (whole && type == SUB_TLV_BANDWIDTH && bytes_per_s > 0 && bytes_per_s < 1e18)
            link->bandwidth_mbps = round(bytes_per_s * 8.0 / 1e3) / 1e3;
        else if (whole && type == SUB_TLV_DELAY)
            link->delay_ms = (word & 0xffffff) / 1e3;
        else if (whole && type == SUB_TLV_LOSS)
            link->loss = (word & 0xffffff) * 3e-8;
    }
}

static void read_tlv(struct found_lsp *lsp, unsigned type, struct span value)
{
    if (type == TLV_HOSTNAME && !lsp->hostname)
        lsp->hostname = xasprintf("%.*s", (int)value.length, (const char *)value.at);
    if (type == TLV_IS_NEIGHBOURS)
        take(&value, 1); /* the virtual flag */
    while (type == TLV_IS_NEIGHBOURS && value.length >= NEIGHBOUR_SIZE) {
        unsigned metric = take_number(&value, 4) >> 24 & 0x3f;

        lsp_add_link(lsp, take_number(&value, 7), false, metric);
    }
    while (type == TLV_EXTENDED_IS_REACHABILITY && value.length >= NEIGHBOUR_SIZE) {
        uint64_t neighbour = take_number(&value, 7);
        struct lsp_link *link = lsp_add_link(lsp, neighbour, true, (double)take_number(&value, 3));

        read_traits(link, take(&value, take_number(&value, 1)));
    }
}

/* ISO 8473's checksum: both running sums of a sound PDU are multiples of 255. */
static bool checksum_holds(struct span covered)
{
    unsigned first = 0, second = 0;

    for (size_t i = 0; i < covered.length; i++) {
        first = (first + covered.at[i]) % 255;
        second = (second + first) % 255;
    }
    return !first && !second;
}

/* Returns false for an LSP that is damaged or cut short. Other PDUs are passed over. */
static bool read_pdu(lsp_list *lsps, struct span pdu)
{
    unsigned type = pdu.length > 4 && pdu.at[0] == ISIS_DISCRIMINATOR ? pdu.at[4] & 0x1f : 0;
    struct span rest = pdu, value;

    if (type != PDU_LEVEL_1_LSP && type != PDU_LEVEL_2_LSP)
        return true;
    take(&rest, 8);

    size_t length = take_number(&rest, 2);
    struct found_lsp lsp = {.level = type == PDU_LEVEL_1_LSP ? 1 : 2,
                            .purged = !take_number(&rest, 2)};

    if (length < LSP_HEADER_SIZE || length > pdu.length)
        return false;
    rest.length = length - LSP_ID_OFFSET;
    if (!lsp.purged && !checksum_holds(rest))
        return false;
    lsp.node = take_number(&rest, 7);
    lsp.fragment = take_number(&rest, 1);
    lsp.sequence = take_number(&rest, 4);
    take(&rest, 3); /* the checksum and the flags */
    while (take_tlv(&rest, &type, &value))
        read_tlv(&lsp, type, value);
    ARRAY_PUSH(*lsps, lsp);
    return true;
}

/* What follows the OSI LLC header; empty if the frame has none. */
static struct span after_llc(struct span frame)
{
    return take_number(&frame, 3) == 0xfefe03 ? frame : (struct span){frame.at, 0};
}

static struct span from_ethernet(struct span frame)
{
    uint64_t type;

    take(&frame, 12);
    while ((type = take_number(&frame, 2)) == 0x8100 || type == 0x88a8)
        take(&frame, 2);
    return after_llc(frame);
}

static struct span from_cooked(struct span frame)
{
    take(&frame, SLL_HDR_LEN);
    return after_llc(frame);
}

static struct span from_cooked_2(struct span frame)
{
    take(&frame, SLL2_HDR_LEN);
    return after_llc(frame);
}

/* Cisco puts a byte of padding before the PDU. */
static struct span from_cisco_hdlc(struct span frame)
{
    bool osi = (take_number(&frame, 4) & 0xffff) == 0xfefe;

    take(&frame, osi ? 1 : frame.length);
    return frame;
}

static const struct framing {
    int type;
    struct span (*unwrap)(struct span frame);
} framings[] = {
    {DLT_EN10MB, from_ethernet},
    {DLT_LINUX_SLL, from_cooked},
    {DLT_LINUX_SLL2, from_cooked_2},
    {DLT_C_HDLC, from_cisco_hdlc},
};

static bool read_frames(struct reader *reader, pcap_t *capture, lsp_list *lsps)
{
    const struct framing *framing = framings;
    struct pcap_pkthdr *header;
    const uint8_t *bytes;
    size_t damaged = 0;
    int status;

    while (framing->type != pcap_datalink(capture))
        if (++framing == framings + LENGTH_OF(framings))
            return error_set(
                reader->error,
                "the capture's frames are %s, not Ethernet, Linux cooked or Cisco HDLC",
                pcap_datalink_val_to_description_or_dlt(pcap_datalink(capture)));
    while ((status = pcap_next_ex(capture, &header, &bytes)) == 1)
        damaged += !read_pdu(lsps, framing->unwrap((struct span){bytes, header->caplen}));
    if (status == PCAP_ERROR)
        log_warning("%s: the rest of the capture is left out: %s", reader->path,
                    pcap_geterr(capture));
    if (damaged)
        log_warning("%s: %zu LSPs are damaged or cut short, and are left out; capture with -s 0",
                    reader->path, damaged);
    return true;
}

bool capture_recognise(const char *bytes, size_t length)
{
    static const char *const magics[] = {"\xa1\xb2\xc3\xd4", "\xd4\xc3\xb2\xa1", "\xa1\xb2\x3c\x4d",
                                         "\x4d\x3c\xb2\xa1", "\n\r\r\n"};

    for (size_t i = 0; length >= 4 && i < LENGTH_OF(magics); i++)
        if (memcmp(bytes, magics[i], 4) == 0)
            return memchr(bytes, 0, MIN(length, 16)) != NULL; /* or it is text after blank lines */
    return false;
}

bool capture_read(struct reader *reader, char *bytes, size_t length)
{
    char complaint[PCAP_ERRBUF_SIZE] = "out of memory";
    FILE *file = fmemopen(bytes, length, "rb");
    pcap_t *capture = file ? pcap_fopen_offline(file, complaint) : NULL;
    lsp_list lsps = {0};

    if (!capture) {
        if (file)
            fclose(file);
        return error_set(reader->error, "the capture cannot be read: %s", complaint);
    }

    bool sound = read_frames(reader, capture, &lsps) &&
                 lsps_to_network(
                     reader, &lsps, false,
                     "capture while an adjacency comes up, or for the routers' LSP refresh time");

    pcap_close(capture);
    lsps_free(&lsps);
    return sound;
}
