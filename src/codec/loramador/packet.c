#include "codec/loramador/parameters.h"

enum {
    MIN_PREFIX = 4,
    MAX_PREFIX = 7,
    MAX_SSID = 99,
};

/* All of `in` is a number from 1 to `max`, with no leading zero. */
static bool read_counting_number(struct reader in, uint32_t max, uint32_t *number)
{
    return peek_byte(&in) != '0' && read_decimal(&in, number) && in.left == 0 && *number <= max;
}

static bool is_station(const char *callsign)
{
    struct reader in = reader_of(callsign, strlen(callsign));
    size_t prefix_length = 0;
    for (; is_capital(peek_byte(&in)) || is_digit(peek_byte(&in)); prefix_length++)
        read_byte(&in);
    uint32_t ssid = 0;
    return callsign[0] != 'Q' && prefix_length >= MIN_PREFIX && prefix_length <= MAX_PREFIX &&
           (in.left == 0 || (read_literal(&in, "-") && read_counting_number(in, MAX_SSID, &ssid)));
}

/* Q and one of `letters`. */
static bool is_pseudo(const char *callsign, const char *letters)
{
    return strlen(callsign) == 2 && callsign[0] == 'Q' && strchr(letters, callsign[1]);
}

static bool copy_capitals(struct reader in, char callsign[LTNC_MESH_CALLSIGN_SIZE])
{
    const size_t length = in.left;
    memset(callsign, 0, LTNC_MESH_CALLSIGN_SIZE);
    for (size_t i = 0; in.left > 0 && i < LTNC_MESH_CALLSIGN_SIZE - 1; i++)
        callsign[i] = (char)to_capital(read_byte(&in));
    return strlen(callsign) == length;
}

static bool read_station(struct reader in, char callsign[LTNC_MESH_CALLSIGN_SIZE])
{
    return copy_capitals(in, callsign) && is_station(callsign);
}

static bool read_destination(struct reader in, char callsign[LTNC_MESH_CALLSIGN_SIZE])
{
    return copy_capitals(in, callsign) && (is_station(callsign) || is_pseudo(callsign, "BCLR"));
}

/* A comma at the very end passes, as it does in the firmware. */
static enum ltnc_error read_parameters(struct reader in, struct ltnc_mesh_packet *packet)
{
    enum ltnc_error error = LTNC_OK;
    while (in.left > 0 && !error) {
        const struct reader item = read_until(&in, ',');
        if (!is_digit(peek_byte(&item)))
            error = mesh_put_parameter(packet, item);
        else if (packet->id != 0 || !read_counting_number(item, LTNC_MESH_MAX_ID, &packet->id))
            error = LTNC_E_MESH_ID;
    }
    return error;
}

static bool contains(struct reader in, uint8_t byte)
{
    return in.left > 0 && memchr(in.next, byte, in.left);
}

/* Starts a packet with the message in `text`, and leaves the header for the caller. */
static enum ltnc_error read_message(struct reader text, struct reader *header,
                                    struct ltnc_mesh_packet *packet)
{
    *packet = (struct ltnc_mesh_packet){0};
    if (text.left == 0)
        return LTNC_E_EMPTY;
    if (text.left > LTNC_MESH_MAX_TEXT)
        return LTNC_E_TOO_LONG;
    *header = read_until(&text, ' ');
    return ltnc_mesh_append(packet, text.next, text.left);
}

enum ltnc_error ltnc_mesh_parse_station(const char *text, size_t length,
                                        char callsign[LTNC_MESH_CALLSIGN_SIZE])
{
    return read_station(reader_of(text, length), callsign) ? LTNC_OK : LTNC_E_MESH_CALLSIGN;
}

enum ltnc_error ltnc_mesh_parse(const uint8_t *text, size_t length, struct ltnc_mesh_packet *packet)
{
    struct reader header;
    enum ltnc_error error = read_message(reader_of(text, length), &header, packet);
    if (error)
        return error;
    const struct reader to = read_until(&header, '<');
    if (!contains(header, ':') || contains(to, ':'))
        return LTNC_E_MESH_HEADER;
    if (!read_destination(to, packet->to) || !read_station(read_until(&header, ':'), packet->from))
        return LTNC_E_MESH_CALLSIGN;
    error = read_parameters(header, packet);
    return !error && packet->id == 0 ? LTNC_E_MESH_ID : error;
}

enum ltnc_error ltnc_mesh_parse_typed(const uint8_t *text, size_t length,
                                      struct ltnc_mesh_packet *packet)
{
    struct reader header;
    const enum ltnc_error error = read_message(reader_of(text, length), &header, packet);
    if (error)
        return error;
    if (!read_destination(read_until(&header, ':'), packet->to))
        return LTNC_E_MESH_CALLSIGN;
    return read_parameters(header, packet);
}

bool ltnc_mesh_names_source(const uint8_t *text, size_t length)
{
    struct reader in = reader_of(text, length);
    return contains(read_until(&in, ' '), '<');
}

enum ltnc_error ltnc_mesh_format(const struct ltnc_mesh_packet *packet, uint8_t *out,
                                 size_t capacity, size_t *length)
{
    struct writer text = writer_of(out, capacity);
    write_text(&text, packet->to);
    write_byte(&text, '<');
    write_text(&text, packet->from);
    write_byte(&text, ':');
    write_decimal(&text, packet->id, 1);
    write_text(&text, packet->parameters);
    write_byte(&text, ' ');
    write_bytes(&text, packet->message, packet->message_length);
    return writer_finish(&text, length);
}

bool ltnc_mesh_is_broadcast(const struct ltnc_mesh_packet *packet)
{
    return is_pseudo(packet->to, "BCR");
}

bool ltnc_mesh_is_beacon(const struct ltnc_mesh_packet *packet)
{
    return is_pseudo(packet->to, "BR");
}

enum ltnc_error ltnc_mesh_append(struct ltnc_mesh_packet *packet, const void *bytes, size_t length)
{
    struct writer out = writer_of(packet->message, sizeof packet->message);
    out.length = packet->message_length;
    write_bytes(&out, bytes, length);
    packet->message_length = out.length;
    return out.failed ? LTNC_E_TOO_LONG : LTNC_OK;
}
