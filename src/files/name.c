#include "files/name.h"

#include "base/text.h"
#include "config/characters.h"

enum {
    LONGEST_NAME = 240,
    LONGEST_EXTENSION = 12,
    LONGEST_CHARACTER = 4,
};

static bool is_printable(const uint8_t *bytes, size_t length)
{
    char shown[TEXT_ESCAPED_SIZE(LONGEST_CHARACTER)];
    return strlen(text_escape(shown, sizeof shown, bytes, length)) == length;
}

/* The second set is what Windows and FAT refuse, where a file may well end up. */
static bool suits_a_name(uint32_t code, bool is_first, bool is_last)
{
    const uint32_t plain = character_as_plain(code);
    if (character_is_invisible(code) || (code < 0x80 && strchr("/\\"
                                                               "\"*:<>?|",
                                                               (int)code)))
        return false;
    return !((is_first || is_last) && (plain == '.' || plain == ' ')) && !(is_first && code == '-');
}

static void write_safely(struct writer *out, struct reader in, bool ends_name)
{
    while (in.left > 0 && !out->failed) {
        const uint8_t *start = in.next;
        const uint32_t code = read_character(&in);
        const size_t length = (size_t)(in.next - start);
        if (is_printable(start, length) &&
            suits_a_name(code, out->length == 0, ends_name && in.left == 0))
            write_bytes(out, start, length);
        else
            write_byte(out, '_');
    }
}

/* With its dot. 0 if there is none. */
static size_t extension_length(const uint8_t *bytes, size_t length)
{
    for (size_t count = 2; count < length && count <= LONGEST_EXTENSION; count++) {
        if (bytes[length - count] == '.')
            return count;
    }
    return 0;
}

/* A long name is cut before its extension. */
void file_name_make_safe(const void *bytes, size_t length, char name[FILE_NAME_SIZE])
{
    const size_t extension = extension_length(bytes, length);
    const bool is_cut = length > LONGEST_NAME;
    struct writer out = writer_of(name, LONGEST_NAME - extension - is_cut);
    write_safely(&out, reader_of(bytes, length - extension), extension == 0);
    out = (struct writer){out.start, LONGEST_NAME, out.length, false};
    if (is_cut || length == 0)
        write_text(&out, is_cut ? "~" : "file");
    if (extension > 0)
        write_safely(&out, reader_of((const uint8_t *)bytes + length - extension, extension), true);
    name[out.length] = '\0';
}

void file_name_with_number(const char *name, unsigned number, char out[FILE_NAME_SIZE])
{
    const size_t length = strlen(name);
    size_t stem = length - extension_length((const uint8_t *)name, length);
    if (stem > strlen(".tar") && strncmp(name + stem - strlen(".tar"), ".tar", strlen(".tar")) == 0)
        stem -= strlen(".tar");
    if (number == 1)
        text_copy(out, FILE_NAME_SIZE, name);
    else
        text_format(out, FILE_NAME_SIZE, "%.*s-%u%s", (int)stem, name, number, name + stem);
}

const char *file_size_text(double bytes, char text[FILE_SIZE_TEXT_SIZE])
{
    static const char *const units[] = {"B", "kB", "MB", "GB"};
    size_t unit = 0;
    for (; bytes >= 999.5 && unit + 1 < COUNT_OF(units); unit++)
        bytes /= 1000;
    text_format(text, FILE_SIZE_TEXT_SIZE, "%.*f %s", unit > 0 && bytes < 99.95, bytes,
                units[unit]);
    return text;
}
