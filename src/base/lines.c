#include "base/lines.h"

struct line_reader line_reader_of(char *buffer, size_t size)
{
    return (struct line_reader){.text = buffer, .size = size};
}

bool line_reader_take(struct line_reader *reader, uint8_t byte)
{
    const bool completes_crlf = reader->after_cr && byte == '\n';
    if (reader->whole)
        *reader = line_reader_of(reader->text, reader->size);
    if (completes_crlf)
        return false;

    if (byte == '\r' || byte == '\n') {
        reader->text[reader->length] = '\0';
        reader->whole = true;
        reader->after_cr = byte == '\r';
    } else if (reader->length + 1 < reader->size) {
        reader->text[reader->length++] = (char)byte;
    } else {
        reader->overlong = true;
    }
    return reader->whole;
}
