/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "proto/isis/pdu.h"

#include <ctype.h>

#include "proto/isis/tlv.h"

enum {
    COMMON_HEADER_SIZE = 8,
    HELLO_LENGTH_OFFSET = 17
};

static void read_hello_start(struct pdu *pdu, struct reader *header)
{
    pdu->hello.levels = read_uint(header, 1) & 0x03;
    pdu->source = read_uint(header, 6);
    pdu->hello.holding_s = read_uint(header, 2);
    pdu->length = read_uint(header, 2);
}

static void read_lan_hello(struct pdu *pdu, struct reader *header)
{
    read_hello_start(pdu, header);
    pdu->hello.priority = read_uint(header, 1) & 0x7f;
    pdu->hello.lan_id = read_uint(header, 7);
}

static void read_lsp(struct pdu *pdu, struct reader *header)
{
    pdu->length = read_uint(header, 2);
    pdu->lsp = tlv_read_lsp_entry(header);
    pdu->content.overload = read_uint(header, 1) & LSP_FLAG_OVERLOAD;
    pdu->source = pdu->lsp.id >> 16;
}

static void read_psnp(struct pdu *pdu, struct reader *header)
{
    pdu->length = read_uint(header, 2);
    pdu->source = read_uint(header, 7) >> 8;
}

static void read_csnp(struct pdu *pdu, struct reader *header)
{
    read_psnp(pdu, header);
    pdu->snp.first_id = read_uint(header, 8);
    pdu->snp.last_id = read_uint(header, 8);
}

static const struct layout {
    const char *name;
    enum pdu_kind kind;
    unsigned level;
    unsigned header_size;
    void (*read_header)(struct pdu *pdu, struct reader *header);
} layouts[32] = {
    [PDU_L1_LAN_HELLO] = {"LAN hello", KIND_HELLO, 1, 27, read_lan_hello},
    [PDU_LAN_HELLO] = {"LAN hello", KIND_HELLO, 2, 27, read_lan_hello},
    [PDU_P2P_HELLO] = {"hello", KIND_HELLO, 0, 20, read_hello_start},
    [PDU_L1_LSP] = {"LSP", KIND_LSP, 1, LSP_HEADER_SIZE, read_lsp},
    [PDU_LSP] = {"LSP", KIND_LSP, 2, LSP_HEADER_SIZE, read_lsp},
    [PDU_L1_CSNP] = {"CSNP", KIND_SNP, 1, 33, read_csnp},
    [PDU_CSNP] = {"CSNP", KIND_SNP, 2, 33, read_csnp},
    [PDU_L1_PSNP] = {"PSNP", KIND_SNP, 1, 17, read_psnp},
    [PDU_PSNP] = {"PSNP", KIND_SNP, 2, 17, read_psnp},
};

unsigned pdu_header_size(enum pdu_type type)
{
    return layouts[type].header_size;
}

unsigned pdu_length_offset(enum pdu_type type)
{
    return layouts[type].kind == KIND_HELLO ? HELLO_LENGTH_OFFSET : COMMON_HEADER_SIZE;
}

static bool read_common_header(struct pdu *pdu, struct reader *reader, struct error *error)
{
    unsigned discriminator = read_uint(reader, 1);
    unsigned header_size = read_uint(reader, 1);
    unsigned extension = read_uint(reader, 1);
    unsigned id_length = read_uint(reader, 1);
    unsigned type = read_uint(reader, 1) & 0x1f;
    unsigned version = read_uint(reader, 1);

    read_part(reader, 1); /* reserved */
    pdu->max_areas = read_uint(reader, 1) ?: MAX_AREA_ADDRESSES;
    if (reader->overrun)
        return error_set(error, "it ends inside the common header");
    if (discriminator != PDU_DISCRIMINATOR)
        return error_set(error, "protocol 0x%02x is not IS-IS", discriminator);
    if (extension != 1 || version != 1)
        return error_set(error, "version %u.%u is not 1.1", extension, version);
    if (id_length != 0 && id_length != 6)
        return error_set(error, "its system IDs have %u bytes, not 6", id_length);
    if (!layouts[type].name)
        return error_set(error, "PDU type %u is unknown", type);
    if (header_size != layouts[type].header_size)
        return error_set(error, "%s with a header of %u bytes, not %u", layouts[type].name,
                         header_size, layouts[type].header_size);
    pdu->type = type;
    pdu->kind = layouts[type].kind;
    pdu->level = layouts[type].level;
    return true;
}

bool pdu_decode(struct pdu *pdu, const uint8_t *bytes, size_t length, struct error *error)
{
    struct reader reader = {bytes, length, false};

    *pdu = (struct pdu){.bytes = bytes};
    if (!read_common_header(pdu, &reader, error))
        return false;

    const struct layout *layout = &layouts[pdu->type];
    struct reader header = read_part(&reader, layout->header_size - COMMON_HEADER_SIZE);
    layout->read_header(pdu, &header);
    if (header.overrun)
        return error_set(error, "%s that ends inside its header", layout->name);
    if (pdu->length < layout->header_size ||
        pdu->length > MIN(length, pdu->kind == KIND_HELLO ? HELLO_MAX_SIZE : PDU_MAX_SIZE))
        return error_set(error, "%s that claims %zu bytes and has %zu", layout->name, pdu->length,
                         length);

    if (!tlv_read_all(pdu, read_part(&reader, pdu->length - layout->header_size), error))
        return error_wrap(error, "%s from %s", layout->name, system_id_format(pdu->source).text);
    ARRAY_SORT(pdu->content.prefixes, lsp_prefix_compare);
    return true;
}

void pdu_free(struct pdu *pdu)
{
    ARRAY_FREE(pdu->areas);
    ARRAY_FREE(pdu->hello.heard);
    ARRAY_FREE(pdu->snp.entries);
    lsp_content_free(&pdu->content);
}

bool net_parse(const char *text, struct area *area, uint64_t *system, struct error *error)
{
    uint8_t bytes[sizeof(area->bytes) + 7] = {0};
    size_t digits = 0;
    const char *at = text;

    for (; *at && digits < 2 * sizeof(bytes); at++) {
        if (*at == '.' && digits % 2 == 0)
            continue;
        if (!isxdigit((unsigned char)*at))
            break;
        bytes[digits / 2] = bytes[digits / 2] << 4 | strtoul((char[]){*at, '\0'}, NULL, 16);
        digits++;
    }
    if (*at || digits % 2 || digits < 16)
        return error_set(error,
                         "\"%.80s\" is not a NET of 8 to 20 hexadecimal bytes, such as "
                         "49.0001.0000.0000.0001.00",
                         text);

    struct reader reader = {bytes, digits / 2, false};
    *area = (struct area){.length = digits / 2 - 7};
    read_bytes(&reader, area->bytes, area->length);
    *system = read_uint(&reader, 6);
    if (read_uint(&reader, 1) != 0)
        return error_set(error, "the NET %s must end in .00", text);
    return *system != 0 || error_set(error, "the NET %s has a system ID of zero", text);
}
