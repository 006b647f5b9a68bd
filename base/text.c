/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "base/text.h"

#include <errno.h>
#include <iconv.h>
#include <jansson.h>
#include <stdint.h>
#include <stdio.h>
#include <strings.h>

#include "base/array.h"
#include "base/file.h"
#include "base/log.h"

#define SPACE " \t\n\r\f\v"

struct signature {
    const char *bytes;
    size_t length;
    const char *meaning;
};

#define SIGNATURE(bytes, meaning)         \
    {                                     \
        bytes, sizeof(bytes) - 1, meaning \
    }

static const struct signature marks[] = {
    SIGNATURE("\xef\xbb\xbf", "UTF-8"),    SIGNATURE("\xff\xfe\0\0", "UTF-32LE"),
    SIGNATURE("\0\0\xfe\xff", "UTF-32BE"), SIGNATURE("\xff\xfe", "UTF-16LE"),
    SIGNATURE("\xfe\xff", "UTF-16BE"),
};

static const struct signature containers[] = {
    SIGNATURE("\x1f\x8b", "compressed with gzip; unpack it first"),
    SIGNATURE("\xfd\x37zXZ", "compressed with xz; unpack it first"),
    SIGNATURE("\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"),
    SIGNATURE("BZh91AY", "compressed with bzip2; unpack it first"),
    SIGNATURE("PK\3\4", "a ZIP archive or a workbook; unpack it, or save the sheet as CSV"),
    SIGNATURE("\xd0\xcf\x11\xe0", "an Office document; save the sheet as CSV"),
    SIGNATURE("%PDF-", "a PDF document, not text"),
};

static const struct signature impostors[] = {
    SIGNATURE("<!doctype html", "a web page; download the raw file instead"),
    SIGNATURE("<html", "a web page; download the raw file instead"),
    SIGNATURE("version https://git-lfs", "a Git LFS pointer; run \"git lfs pull\""),
    SIGNATURE("{\\rtf", "rich text; save it as plain text"),
};

static const struct signature *find_signature(const struct signature *table, size_t count,
                                              const char *bytes, size_t length)
{
    for (size_t i = 0; i < count; i++)
        if (length >= table[i].length && memcmp(bytes, table[i].bytes, table[i].length) == 0)
            return &table[i];
    return NULL;
}

/* These files are mostly ASCII, so in UTF-16 most pairs of bytes have a zero on the same side. */
static const char *guess_utf16(const char *bytes, size_t length)
{
    size_t pairs = MIN(length, 512) / 2;
    size_t low_first = 0;
    size_t high_first = 0;

    for (size_t i = 0; i < pairs; i++) {
        low_first += bytes[2 * i] && !bytes[2 * i + 1];
        high_first += !bytes[2 * i] && bytes[2 * i + 1];
    }
    if (low_first > pairs / 2)
        return "UTF-16LE";
    return high_first > pairs / 2 ? "UTF-16BE" : NULL;
}

/* An editor that saves in another encoding leaves "UTF-..." standing, so that proves nothing. */
static bool find_xml_encoding(const char *bytes, size_t length, char name[static 32])
{
    char head[128] = "";

    memcpy(head, bytes, MIN(length, sizeof(head) - 1));
    head[strcspn(head, ">")] = '\0';

    const char *field = text_starts_with(head, "<?xml") ? strstr(head, "encoding") : NULL;

    return field && sscanf(field, "encoding%*[ =\"']%31[A-Za-z0-9_-]", name) == 1 &&
           strncasecmp(name, "UTF", 3) != 0;
}

/* glibc lets characters beyond U+10FFFF pass. The offset of the first, or else `length`. */
static size_t find_beyond_unicode(const unsigned char *text, size_t length)
{
    size_t at = 0;

    while (at < length && text[at] < 0xf5 && !(text[at] == 0xf4 && text[at + 1] >= 0x90))
        at++;
    return at;
}

/* On failure `*used` is where the bytes stop making sense, and errno is iconv's. */
static char *convert(const char *bytes, size_t length, const char *encoding, size_t *used)
{
    iconv_t converter = iconv_open("UTF-8", encoding);

    *used = 0;
    if ((intptr_t)converter == -1) {
        errno = ENOTSUP;
        return NULL;
    }

    size_t room = 3 * length;
    char *text = xmalloc(room + 1);
    char *in = (char *)bytes;
    char *out = text;
    int cause = iconv(converter, &in, &length, &out, &room) == (size_t)-1 ? errno : 0;

    iconv_close(converter);
    if (!cause && memchr(text, '\0', (size_t)(out - text)))
        cause = ENOEXEC;
    *out = '\0';
    *used = (size_t)(in - bytes);

    size_t sound = find_beyond_unicode((unsigned char *)text, (size_t)(out - text));
    if (!cause && text + sound < out) {
        cause = EILSEQ;
        *used = MIN(*used, sound);
    }
    if (!cause)
        return text;
    free(text);
    errno = cause;
    return NULL;
}

static unsigned line_at(const char *bytes, size_t offset)
{
    unsigned line = 1;

    for (size_t i = 0; i < offset; i++)
        line += bytes[i] == '\n';
    return line;
}

static void explain_failure(const char *origin, unsigned line, const char *encoding, int cause,
                            struct error *error)
{
    if (cause == ENOTSUP)
        error_format(error, "%s: unknown encoding %s; save it as UTF-8", origin, encoding);
    else if (cause == ENOEXEC)
        error_format(error, "%s: not a text file: it holds zero bytes", origin);
    else if (cause == EINVAL)
        error_format(error, "%s:%u: ends inside a character; is the file cut off?", origin, line);
    else
        error_format(error, "%s:%u: not %s text; save it as UTF-8", origin, line, encoding);
}

/* Whether a letter or sign is spelt as in UTF-8, which in Windows-1252 would be gibberish. */
static bool has_utf8(const char *bytes, size_t length)
{
    const unsigned char *at = (const unsigned char *)bytes;

    for (size_t i = 0; i + 2 < length; i++) {
        bool continued = at[i + 1] >> 6 == 2;

        if (continued && at[i] >= 0xc2 && at[i] <= 0xc5)
            return true;
        if (continued && at[i] >> 4 == 0xe && at[i + 2] >> 6 == 2)
            return true;
    }
    return false;
}

static char *to_utf8(const char *bytes, size_t length, const char *origin, struct error *error)
{
    const struct signature *mark = find_signature(marks, LENGTH_OF(marks), bytes, length);
    const char *encoding = mark ? mark->meaning : guess_utf16(bytes, length);
    char declared[32];
    size_t used;

    if (mark) {
        bytes += mark->length;
        length -= mark->length;
    }

    char *text = convert(bytes, length, encoding ? encoding : "UTF-8", &used);
    int cause = errno;

    if (!text && !encoding && cause == EILSEQ) {
        if (find_xml_encoding(bytes, length, declared)) {
            text = convert(bytes, length, declared, &used);
            cause = errno;
            encoding = declared;
        } else if (!has_utf8(bytes, length)) {
            unsigned line = line_at(bytes, used);

            text = convert(bytes, length, "WINDOWS-1252", &used);
            if (text)
                log_warning("%s:%u: not UTF-8; reading the file as Windows-1252", origin, line);
        }
    }
    if (!text)
        explain_failure(origin, line_at(bytes, used), encoding ? encoding : "UTF-8", cause, error);
    return text;
}

/* Also drops the Ctrl-Z that DOS tools leave at the end. */
static void unify_line_ends(char *text)
{
    char *out = text;

    for (const char *in = text; *in; in++) {
        if (*in == '\r' && in[1] != '\n' && !(in[1] == '\r' && in[2] == '\n'))
            *out++ = '\n';
        else if (*in != '\r' && !(*in == '\x1a' && !in[1]))
            *out++ = *in;
    }
    *out = '\0';
}

static const char *find_fault(const char *text)
{
    text = text_skip_space(text);
    for (size_t i = 0; i < LENGTH_OF(impostors); i++)
        if (strncasecmp(text, impostors[i].bytes, impostors[i].length) == 0)
            return impostors[i].meaning;
    return *text ? NULL : "empty";
}

char *text_decode(const char *bytes, size_t length, const char *origin, struct error *error)
{
    const struct signature *container =
        find_signature(containers, LENGTH_OF(containers), bytes, length);
    const char *fault = container ? container->meaning : NULL;
    char *text = fault ? NULL : to_utf8(bytes, length, origin, error);

    if (text) {
        unify_line_ends(text);
        fault = find_fault(text);
    }
    if (!fault)
        return text;
    error_format(error, "%s: the file is %s", origin, fault);
    free(text);
    return NULL;
}

char *text_read(const char *path, size_t limit, struct error *error)
{
    size_t length;
    char *bytes = file_read(path, limit, &length, error);
    char *text = bytes ? text_decode(bytes, length, path, error) : NULL;

    free(bytes);
    return text;
}

bool text_starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

const char *text_skip_space(const char *text)
{
    text += strspn(text, SPACE);
    while (text_starts_with(text, NO_BREAK_SPACE))
        text += 2 + strspn(text + 2, SPACE);
    return text;
}

char *text_trim(char *text)
{
    text += text_skip_space(text) - text;

    size_t length = strlen(text);

    for (;;) {
        if (length >= 1 && strchr(SPACE, text[length - 1]))
            length -= 1;
        else if (length >= 2 && text_starts_with(text + length - 2, NO_BREAK_SPACE))
            length -= 2;
        else
            break;
    }
    text[length] = '\0';
    return text;
}

bool text_is_utf8(const char *text)
{
    json_t *string = json_string(text);
    bool valid = string != NULL;

    json_decref(string);
    return valid;
}

char *text_printable(const char *text)
{
    bool valid = text_is_utf8(text);
    char *copy = xstrdup(text);

    log_make_printable(copy);
    for (char *at = copy; !valid && *at; at++)
        if (*at & 0x80)
            *at = '?';
    return copy;
}

char *text_next_line(struct text_lines *lines)
{
    while (lines->rest && *lines->rest) {
        char *line = text_trim(strsep(&lines->rest, "\n"));

        lines->number++;
        if (*line)
            return line;
    }
    return NULL;
}

size_t text_split_words(char *line, char **words, size_t room)
{
    size_t count = 0;
    char *rest;

    for (char *at = line; (at = strstr(at, NO_BREAK_SPACE));)
        at[0] = at[1] = ' ';
    for (char *word = strtok_r(line, SPACE, &rest); word; word = strtok_r(NULL, SPACE, &rest)) {
        if (count < room)
            words[count] = word;
        count++;
    }
    return count;
}
