#include "config/plain.h"

#include "base/memory.h"
#include "config/characters.h"

#include <ctype.h>

enum {
    DEGREE_SIGN = 0x00B0,
};

static bool skip_comment(struct reader *in, struct writer *out)
{
    struct reader ahead = *in;
    if (read_literal(&ahead, "#") || read_literal(&ahead, "//")) {
        while (in->left > 0 && peek_byte(in) != '\n')
            read_byte(in);
        return true;
    }
    if (!read_literal(&ahead, "/*"))
        return false;
    if (!memmem(ahead.next, ahead.left, "*/", 2)) {
        write_text(out, "/*");
        read_span(in, in->left);
        return true;
    }
    for (*in = ahead; !read_literal(in, "*/");) {
        if (read_byte(in) == '\n')
            write_byte(out, '\n');
    }
    write_byte(out, ' ');
    return true;
}

static bool ends_value(struct reader after)
{
    uint32_t next = ' ';
    while (after.left > 0 && (next == ' ' || next == '\t' || character_is_invisible(next)))
        next = character_as_plain(read_character(&after));
    return next > 0 && next < 0x80 && strchr(";,})]#\n", (int)next);
}

/*
 * Whether `code` closes the text that `opener` began. Quotes of another kind, and apostrophes,
 * also stand inside texts, so those count only where the value could end.
 */
static bool closes(uint32_t opener, uint32_t code, struct reader after, bool has_straight_end)
{
    const uint32_t kind = character_as_plain(opener);
    if (character_as_plain(code) != kind)
        return false;
    if (kind == '\'')
        return !isalnum(peek_byte(&after));
    if (opener != '"' || code == '"')
        return true;
    return !has_straight_end && ends_value(after);
}

/* Whether the straight quotes on the rest of the line pair up once one has closed this text. */
static bool has_straight_end(struct reader in)
{
    bool is_open = true;
    while (in.left > 0 && peek_byte(&in) != '\n') {
        const uint8_t byte = read_byte(&in);
        if (byte == '\\')
            read_byte(&in);
        if (byte == '"' && is_open && ends_value(in))
            return true;
        is_open ^= byte == '"';
    }
    return !is_open;
}

/* What stands between the quotes keeps its bytes, whatever their encoding. */
static void copy_text(uint32_t opener, struct reader *in, struct writer *out)
{
    const bool is_whole = opener == '"' && has_straight_end(*in);
    write_byte(out, '"');
    while (in->left > 0 && peek_byte(in) != '\n') {
        const uint8_t *start = in->next;
        const uint32_t code = read_character(in);
        if (closes(opener, code, *in, is_whole)) {
            write_byte(out, '"');
            return;
        }
        if (code == '"')
            write_byte(out, '\\');
        if (code == '\\' && in->left > 0 && peek_byte(in) != '\n')
            read_character(in);
        write_bytes(out, start, (size_t)(in->next - start));
    }
}

void plain_step(struct reader *in, struct writer *out)
{
    if (skip_comment(in, out))
        return;
    const uint32_t code = read_character(in);
    const uint32_t plain = character_as_plain(code);
    if (plain == '"' || plain == '\'')
        copy_text(code, in, out);
    else if (!character_is_invisible(code) && code != DEGREE_SIGN)
        write_character(out, plain);
}

char *plain_syntax(const char *text)
{
    const size_t size = 3 * strlen(text) + 1;
    struct reader in = reader_of(text, strlen(text));
    struct writer out = writer_of(allocate(size), size - 1);
    while (in.left > 0)
        plain_step(&in, &out);
    return (char *)out.start;
}
