#include "port/digipeater/copy.h"

#include "codec/cursor.h"

enum {
    ADDRESS_LENGTH = 7,
    END_ADDRESSES_LENGTH = 2 * ADDRESS_LENGTH, /* destination and source */
    SSID_BITS = 0x1E,
    LAST_ADDRESS_BIT = 0x01,
};

bool original_read_text(struct ltnc_span line, struct original *original)
{
    original->ax25 = (struct ltnc_span){0};
    original->is_aprs = true;
    return ltnc_tnc2_parse(line.bytes, line.length, &original->packet) == LTNC_OK;
}

bool original_read_ax25(struct ltnc_span frame, struct original *original)
{
    struct ltnc_ax25_frame decoded;
    size_t length = 0;
    if (ltnc_ax25_decode(frame.bytes, frame.length, &decoded) != LTNC_OK)
        return false;
    const struct ltnc_span info = {decoded.info, decoded.info_length};
    original->ax25 = frame;
    original->is_aprs = ltnc_ax25_is_ui(&decoded) && decoded.pid == LTNC_AX25_PID_NONE;

    decoded.control = LTNC_AX25_CONTROL_UI;
    decoded.pid = LTNC_AX25_PID_NONE;
    decoded.info_length = 0;
    if (ltnc_ax25_format(&decoded, original->header, sizeof original->header, &length) != LTNC_OK ||
        ltnc_tnc2_parse(original->header, length, &original->packet) != LTNC_OK)
        return false;
    if (original->is_aprs)
        original->packet.info = info;
    return true;
}

static bool write_line(const struct new_header *header, struct ltnc_span info, uint8_t *bytes,
                       struct ltnc_tnc2 *line)
{
    struct writer out = writer_of(bytes, LTNC_TNC2_MAX_LINE);
    write_text(&out, header->text);
    write_byte(&out, ':');
    write_bytes(&out, info.bytes, info.length);
    return !out.failed && ltnc_tnc2_parse(bytes, out.length, line) == LTNC_OK;
}

bool copy_as_text(const struct original *original, const struct new_header *header,
                  struct copy *copy)
{
    struct ltnc_tnc2 line;
    if (!write_line(header, original->packet.info, copy->bytes, &line))
        return false;
    copy->length = line.line.length;
    return true;
}

static size_t addresses_length(const uint8_t *frame)
{
    size_t length = END_ADDRESSES_LENGTH;
    while (!(frame[length - 1] & LAST_ADDRESS_BIT))
        length += ADDRESS_LENGTH;
    return length;
}

/* All but the path keeps its bits: the ends of a connection read flags in the addresses. */
static bool replace_path(struct ltnc_span frame, const struct new_header *header, struct copy *copy)
{
    uint8_t text[LTNC_TNC2_MAX_LINE], pattern[LTNC_AX25_MAX_FRAME];
    struct ltnc_tnc2 line;
    size_t length = 0;
    if (!write_line(header, (struct ltnc_span){0}, text, &line) ||
        ltnc_tnc2_to_ax25(&line, pattern, sizeof pattern, &length) != LTNC_OK)
        return false;

    const size_t body_start = addresses_length(frame.bytes);
    struct writer out = writer_of(copy->bytes, sizeof copy->bytes);
    write_bytes(&out, frame.bytes, END_ADDRESSES_LENGTH);
    write_bytes(&out, pattern + END_ADDRESSES_LENGTH,
                addresses_length(pattern) - END_ADDRESSES_LENGTH);
    write_bytes(&out, frame.bytes + body_start, frame.length - body_start);
    copy->bytes[END_ADDRESSES_LENGTH - 1] &= (uint8_t)~LAST_ADDRESS_BIT;
    if (header->has_cleared_ssid)
        copy->bytes[ADDRESS_LENGTH - 1] &= (uint8_t)~SSID_BITS;
    return writer_finish(&out, &copy->length) == LTNC_OK;
}

bool copy_as_ax25(const struct original *original, const struct new_header *header,
                  const char *callsign, struct copy *copy)
{
    if (original->ax25.length > 0)
        return replace_path(original->ax25, header, copy);

    uint8_t text[LTNC_TNC2_MAX_LINE];
    struct ltnc_tnc2 line;
    struct ltnc_ax25_address carrier;
    return write_line(header, original->packet.info, text, &line) &&
           ltnc_ax25_parse_address(callsign, strlen(callsign), &carrier) == LTNC_OK &&
           ltnc_tnc2_to_ax25_or_third_party(&line, &carrier, copy->bytes, sizeof copy->bytes,
                                            &copy->length) == LTNC_OK;
}
