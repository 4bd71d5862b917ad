#include "codec/aprs/fields.h"

#include <loratnc/tnc2.h>

enum {
    MAX_AX25_INFO = 256,
    MAX_AX25_CALLSIGN = 6,
};

static struct reader first_line(const uint8_t *bytes, size_t length)
{
    struct reader line = reader_of(bytes, 0);
    while (line.left < length && bytes[line.left] != '\r' && bytes[line.left] != '\n')
        line.left++;
    return line;
}

static bool is_address(struct ltnc_span address, size_t max_length)
{
    for (size_t i = 0; i < address.length; i++) {
        if (!is_alphanumeric(address.bytes[i]) && address.bytes[i] != '-')
            return false;
    }
    return address.length > 0 && address.length <= max_length;
}

/* Skips empty hops: a tracker with no path set may still send the comma. */
static bool take_marked_hop(struct ltnc_span *path, struct ltnc_span *hop, bool *has_repeated)
{
    struct reader in = reader_of_span(*path);
    while (read_literal(&in, ",")) {
    }
    if (in.left == 0)
        return false;
    *hop = span_of_reader(read_until(&in, ','));
    *path = span_of_reader(in);
    *has_repeated = hop->length > 0 && hop->bytes[hop->length - 1] == '*';
    hop->length -= *has_repeated;
    return true;
}

bool ltnc_tnc2_take_hop(struct ltnc_span *path, struct ltnc_span *hop)
{
    bool has_repeated = false;
    return take_marked_hop(path, hop, &has_repeated);
}

static bool is_path(struct ltnc_span path)
{
    for (struct ltnc_span hop; ltnc_tnc2_take_hop(&path, &hop);) {
        if (!is_address(hop, LTNC_TNC2_MAX_LINE))
            return false;
    }
    return true;
}

enum ltnc_error ltnc_tnc2_parse(const uint8_t *line, size_t length, struct ltnc_tnc2 *packet)
{
    struct reader in = first_line(line, length);
    struct ltnc_tnc2 parsed = {.line = span_of_reader(in)};
    if (in.left == 0 || in.left > LTNC_TNC2_MAX_LINE)
        return in.left == 0 ? LTNC_E_EMPTY : LTNC_E_TOO_LONG;

    struct reader header = read_until(&in, ':');
    if (header.left == parsed.line.length)
        return LTNC_E_TNC2;
    parsed.source = span_of_reader(read_until(&header, '>'));
    parsed.destination = span_of_reader(read_until(&header, ','));
    parsed.path = span_of_reader(header);
    parsed.info = span_of_reader(in);
    if (parsed.source.length == 0 || parsed.destination.length == 0)
        return LTNC_E_TNC2;
    if (!is_address(parsed.source, LTNC_TNC2_MAX_ADDRESS) ||
        !is_address(parsed.destination, LTNC_TNC2_MAX_ADDRESS) || !is_path(parsed.path))
        return LTNC_E_TNC2_ADDRESS;
    *packet = parsed;
    return LTNC_OK;
}

bool ltnc_tnc2_is_third_party(const struct ltnc_tnc2 *packet)
{
    return starts_with(reader_of_span(packet->info), "}");
}

enum ltnc_error ltnc_tnc2_unwrap(const struct ltnc_tnc2 *outer, struct ltnc_tnc2 *inner)
{
    struct reader in = reader_of_span(outer->info);
    return read_literal(&in, "}") ? ltnc_tnc2_parse(in.next, in.left, inner) : LTNC_E_TNC2;
}

enum ltnc_error ltnc_tnc2_from_ax25(const uint8_t *frame, size_t frame_length, uint8_t *out,
                                    size_t capacity, size_t *length)
{
    struct ltnc_ax25_frame ui;
    const enum ltnc_error error = ltnc_ax25_decode(frame, frame_length, &ui);
    *length = 0;
    if (error)
        return error;
    if (!ltnc_ax25_is_ui(&ui))
        return LTNC_E_NOT_UI;
    if (ui.pid != LTNC_AX25_PID_NONE)
        return LTNC_E_PID;
    ui.info_length = first_line(ui.info, ui.info_length).left;
    return ltnc_ax25_format(&ui, out, capacity, length);
}

static enum ltnc_error parse_address(struct ltnc_span text, struct ltnc_ax25_address *address)
{
    return ltnc_ax25_parse_address((const char *)text.bytes, text.length, address);
}

/* A '*' marks the last digipeater that has repeated the frame; AX.25 marks every one. */
static enum ltnc_error parse_path(struct ltnc_span path, struct ltnc_ax25_frame *frame)
{
    bool has_repeated = false;
    for (struct ltnc_span hop; take_marked_hop(&path, &hop, &has_repeated);) {
        if (frame->digipeater_count == LTNC_AX25_MAX_DIGIPEATERS)
            return LTNC_E_PATH;
        const enum ltnc_error error =
            parse_address(hop, &frame->digipeaters[frame->digipeater_count++]);
        if (error)
            return error;
        for (size_t i = 0; has_repeated && i < frame->digipeater_count; i++)
            frame->digipeaters[i].flag = true;
    }
    return LTNC_OK;
}

static enum ltnc_error parse_header(const struct ltnc_tnc2 *packet, struct ltnc_ax25_frame *frame)
{
    enum ltnc_error error = parse_address(packet->source, &frame->source);
    if (!error)
        error = parse_address(packet->destination, &frame->destination);
    return error ? error : parse_path(packet->path, frame);
}

static enum ltnc_error encode_ui(struct ltnc_ax25_frame frame, struct ltnc_span info, uint8_t *out,
                                 size_t capacity, size_t *length)
{
    if (info.length > MAX_AX25_INFO)
        return LTNC_E_TOO_LONG;
    frame.destination.flag = true; /* a command, in AX.25 2.0 */
    frame.source.flag = false;
    frame.control = LTNC_AX25_CONTROL_UI;
    frame.pid = LTNC_AX25_PID_NONE;
    frame.info = info.bytes;
    frame.info_length = info.length;
    return ltnc_ax25_encode(&frame, out, capacity, length);
}

enum ltnc_error ltnc_tnc2_to_ax25(const struct ltnc_tnc2 *packet, uint8_t *out, size_t capacity,
                                  size_t *length)
{
    struct ltnc_ax25_frame frame = {0};
    const enum ltnc_error error = parse_header(packet, &frame);
    *length = 0;
    return error ? error : encode_ui(frame, packet->info, out, capacity, length);
}

static enum ltnc_error parse_bare_callsign(struct ltnc_span source,
                                           struct ltnc_ax25_address *address)
{
    struct reader in = reader_of_span(source);
    struct ltnc_span callsign = span_of_reader(read_until(&in, '-'));
    if (callsign.length > MAX_AX25_CALLSIGN)
        callsign.length = MAX_AX25_CALLSIGN;
    return parse_address(callsign, address);
}

enum ltnc_error ltnc_tnc2_to_ax25_or_third_party(const struct ltnc_tnc2 *packet,
                                                 const struct ltnc_ax25_address *carrier,
                                                 uint8_t *out, size_t capacity, size_t *length)
{
    struct ltnc_ax25_frame frame = {0};
    *length = 0;
    if (!parse_header(packet, &frame))
        return encode_ui(frame, packet->info, out, capacity, length);

    frame = (struct ltnc_ax25_frame){.destination.callsign = LTNC_APRS_DESTINATION};
    if (carrier)
        frame.source = *carrier;
    else if (parse_bare_callsign(packet->source, &frame.source))
        return LTNC_E_CALLSIGN;

    uint8_t bytes[MAX_AX25_INFO];
    struct writer info = writer_of(bytes, sizeof bytes);
    write_byte(&info, '}');
    write_bytes(&info, packet->line.bytes, packet->line.length);
    if (info.failed)
        return LTNC_E_TOO_LONG;
    return encode_ui(frame, (struct ltnc_span){bytes, info.length}, out, capacity, length);
}
