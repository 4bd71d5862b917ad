#include "codec/cursor.h"

#include <loratnc/kiss.h>

enum {
    FEND = 0xC0,
    FESC = 0xDB,
    TFEND = 0xDC,
    TFESC = 0xDD,
    SMACK_PORT_FLAG = 0x08,
    FLEXNET_PORT_FLAG = 0x02,
    CRC_BYTES = 2,
};

static bool end_frame(struct ltnc_kiss_decoder *decoder, const uint8_t *buffer, size_t capacity,
                      struct ltnc_kiss_frame *frame)
{
    const bool has_frame = decoder->length > 0;
    if (has_frame) {
        *frame = (struct ltnc_kiss_frame){
            .port = buffer[0] >> 4,
            .command = buffer[0] & 0x0F,
            .data = buffer + 1,
            .length = decoder->length - 1,
        };
        if (decoder->broken || decoder->escaped)
            frame->error = LTNC_E_ESCAPE;
        else if (decoder->length > capacity)
            frame->error = LTNC_E_TOO_LONG;
    }
    decoder->length = 0;
    decoder->synchronised = true;
    decoder->escaped = decoder->broken = false;
    return has_frame;
}

bool ltnc_kiss_decode_into(struct ltnc_kiss_decoder *decoder, uint8_t *buffer, size_t capacity,
                           uint8_t byte, struct ltnc_kiss_frame *frame)
{
    if (byte == FEND)
        return end_frame(decoder, buffer, capacity, frame);
    if (!decoder->synchronised)
        return false;

    if (decoder->escaped) {
        decoder->escaped = false;
        decoder->broken |= byte != TFEND && byte != TFESC;
        byte = byte == TFEND ? FEND : FESC;
    } else if (byte == FESC) {
        decoder->escaped = true;
        return false;
    }
    if (decoder->length < capacity)
        buffer[decoder->length] = byte;
    if (decoder->length < SIZE_MAX)
        decoder->length++;
    return false;
}

bool ltnc_kiss_decode(struct ltnc_kiss_decoder *decoder, uint8_t byte,
                      struct ltnc_kiss_frame *frame)
{
    return ltnc_kiss_decode_into(decoder, decoder->bytes, sizeof decoder->bytes, byte, frame);
}

static void write_escaped(struct writer *out, uint8_t byte)
{
    if (byte == FEND || byte == FESC) {
        write_byte(out, FESC);
        byte = byte == FEND ? TFEND : TFESC;
    }
    write_byte(out, byte);
}

static uint8_t type_byte(uint8_t port, unsigned command)
{
    return (uint8_t)((unsigned)port << 4 | command);
}

enum ltnc_error ltnc_kiss_encode(uint8_t port, enum ltnc_kiss_command command, const uint8_t *data,
                                 size_t length, uint8_t *out, size_t capacity, size_t *out_length)
{
    struct writer frame = writer_of(out, capacity);
    *out_length = 0;
    if (port > 15)
        return LTNC_E_RANGE;
    write_byte(&frame, FEND);
    write_escaped(&frame, type_byte(port, command));
    for (size_t i = 0; i < length; i++)
        write_escaped(&frame, data[i]);
    write_byte(&frame, FEND);
    return writer_finish(&frame, out_length);
}

static uint16_t shift_eight(uint16_t crc, uint16_t reflected_polynomial)
{
    for (int bit = 0; bit < 8; bit++)
        crc = (uint16_t)(crc & 1 ? crc >> 1 ^ reflected_polynomial : crc >> 1);
    return crc;
}

static uint16_t smack_step(uint16_t crc, uint8_t byte)
{
    return shift_eight(crc ^ byte, 0xA001);
}

static uint16_t flexnet_step(uint16_t crc, uint8_t byte)
{
    return (uint16_t)(crc << 8 ^ shift_eight((uint8_t)(crc >> 8 ^ byte), 0x8408) ^ 0x0F87);
}

struct checksum {
    uint16_t (*step)(uint16_t crc, uint8_t byte);
    uint16_t start;
    uint16_t residue; /* what a good frame leaves, its own checksum included */
    uint8_t port_flag;
};

static bool strip(struct ltnc_kiss_frame *frame, const struct checksum *kind)
{
    if (frame->error || frame->command != LTNC_KISS_DATA || !(frame->port & kind->port_flag) ||
        frame->length <= CRC_BYTES)
        return false;

    uint16_t crc = kind->step(kind->start, type_byte(frame->port, frame->command));
    for (size_t i = 0; i < frame->length; i++)
        crc = kind->step(crc, frame->data[i]);
    if (crc != kind->residue)
        return false;
    frame->port ^= kind->port_flag;
    frame->length -= CRC_BYTES;
    return true;
}

bool ltnc_kiss_strip_smack(struct ltnc_kiss_frame *frame)
{
    static const struct checksum smack = {smack_step, 0, 0, SMACK_PORT_FLAG};
    return strip(frame, &smack);
}

bool ltnc_kiss_strip_flexnet(struct ltnc_kiss_frame *frame)
{
    static const struct checksum flexnet = {flexnet_step, 0xFFFF, 0x7070, FLEXNET_PORT_FLAG};
    return frame->port == FLEXNET_PORT_FLAG && strip(frame, &flexnet);
}
