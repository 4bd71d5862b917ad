#include "sim/kiss_line.h"

#include "codec/cursor.h"

enum {
    FESC = 0xDB,
    TFEND = 0xDC,
    TFESC = 0xDD,
};

static void keep(struct kiss_line *line, uint8_t byte)
{
    if (line->length == sizeof line->frame ||
        (line->is_escaped && byte != TFEND && byte != TFESC)) {
        line->is_broken = true;
        return;
    }
    line->frame[line->length++] = !line->is_escaped ? byte : byte == TFEND ? KISS_FEND : FESC;
    line->is_escaped = false;
}

bool kiss_line_take(struct kiss_line *line, uint8_t byte)
{
    if (line->has_ended)
        *line = (struct kiss_line){.is_in_frame = true};
    if (byte == KISS_FEND)
        line->has_ended = true;
    else if (byte == FESC && !line->is_escaped)
        line->is_escaped = true;
    else
        keep(line, byte);
    return line->has_ended && line->is_in_frame && line->length > 0;
}

void kiss_line_write(struct module *module, uint8_t type, const uint8_t *data, size_t length)
{
    uint8_t frame[MAX_MESSAGE];
    struct writer out = writer_of(frame, sizeof frame);
    write_byte(&out, KISS_FEND);
    write_byte(&out, type);
    for (size_t i = 0; i < length; i++) {
        if (data[i] == KISS_FEND || data[i] == FESC)
            write_byte(&out, FESC);
        write_byte(&out, data[i] == KISS_FEND ? TFEND : data[i] == FESC ? TFESC : data[i]);
    }
    write_byte(&out, KISS_FEND);
    module_write(module, frame, out.length);
}
