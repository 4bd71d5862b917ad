#include "port/agwpe/message.h"

#include "base/frame.h"
#include "base/memory.h"

#include <stdlib.h>

enum {
    LOGIN_SIZE = 2 * 255,
    LONGEST_PATH = 1 + LTNC_AX25_MAX_DIGIPEATERS * MESSAGE_CALL_SIZE,
    SLACK = 16, /* some clients pad a request, or add an option of another server's */
};

static const char kinds_without_data[] = "RGgXxkHCcdyY";

static bool is_letter(uint8_t kind)
{
    return is_capital(to_capital(kind));
}

static size_t longest_data(uint8_t kind)
{
    switch (kind) {
    case MESSAGE_DATA:
        return MESSAGE_MAX_DATA;
    case MESSAGE_LOGIN:
        return LOGIN_SIZE + SLACK;
    case MESSAGE_CONNECT_VIA:
        return LONGEST_PATH + SLACK;
    case MESSAGE_MONITOR:
        return SLACK;
    default:
        return strchr(kinds_without_data, kind) ? 0 : FRAME_MAX_LENGTH - LTNC_AX25_MAX_FRAME;
    }
}

static void read_text(struct reader *in, char text[MESSAGE_CALL_SIZE + 1])
{
    for (size_t i = 0; i < MESSAGE_CALL_SIZE; i++)
        text[i] = (char)read_byte(in);
    text[MESSAGE_CALL_SIZE] = '\0';
}

static bool read_header(const uint8_t header[MESSAGE_HEADER_SIZE], struct message *message,
                        struct problem *why)
{
    struct reader in = reader_of(header, MESSAGE_HEADER_SIZE);
    uint32_t length = 0;
    message->port = *read_span(&in, 4);
    message->kind = *read_span(&in, 2);
    message->pid = *read_span(&in, 2);
    read_text(&in, message->from);
    read_text(&in, message->to);
    for (unsigned shift = 0; shift < 32; shift += 8)
        length |= (uint32_t)read_byte(&in) << shift;
    message->length = length;

    if (!is_letter(message->kind))
        return problem_set(why, "it sent something that is no AGWPE request. Set it to AGWPE, and "
                                "check the length field of its previous request.");
    if (length > longest_data(message->kind))
        return problem_set(why,
                           "its '%c' request has a length field of %lu, and at most %zu bytes "
                           "can follow one. Report that to the client's author.",
                           message->kind, (unsigned long)length, longest_data(message->kind));
    return true;
}

/* Returns whether `wanted` bytes have come in all. */
static bool fill(uint8_t *part, size_t start, size_t wanted, size_t *filled, struct reader *in)
{
    const size_t count = wanted - *filled < in->left ? wanted - *filled : in->left;
    if (count > 0)
        memcpy(part + (*filled - start), read_span(in, count), count);
    *filled += count;
    return *filled == wanted;
}

enum message_progress message_read(struct message_reader *reader, struct reader *in,
                                   struct problem *why)
{
    struct message *message = &reader->message;
    if (reader->filled < MESSAGE_HEADER_SIZE) {
        if (!fill(reader->header, 0, MESSAGE_HEADER_SIZE, &reader->filled, in))
            return MESSAGE_INCOMPLETE;
        message_reader_free(reader);
        if (!read_header(reader->header, message, why))
            return MESSAGE_BROKEN;
        message->data = reader->data = allocate(message->length + 1);
    }
    if (!reader->data)
        return MESSAGE_BROKEN;
    if (!fill(reader->data, MESSAGE_HEADER_SIZE, MESSAGE_HEADER_SIZE + message->length,
              &reader->filled, in))
        return MESSAGE_INCOMPLETE;
    reader->filled = 0;
    return MESSAGE_COMPLETE;
}

void message_reader_free(struct message_reader *reader)
{
    free(reader->data);
    reader->data = NULL;
}

bool message_read_callsign(const char *text, struct ltnc_ax25_address *address, struct problem *why)
{
    const char *start = text + strspn(text, " ");
    size_t length = strlen(start);
    while (length > 0 && start[length - 1] == ' ')
        length--;
    return ltnc_ax25_parse_address(start, length, address) == LTNC_OK ||
           problem_set(why,
                       "\"%s\" is no AX.25 callsign. Give up to six letters and digits, and an "
                       "SSID up to 15.",
                       text);
}

/* A star marks one that has repeated the frame already. Xastir's "no path" is one blank. */
static bool add_digipeater(struct reader *in, struct ax25_route *route, struct problem *why)
{
    char text[MESSAGE_CALL_SIZE + 1];
    read_text(in, text);
    if (text[strspn(text, " ")] == '\0')
        return true;
    struct ltnc_ax25_address *address = &route->via[route->via_count++];
    char *star = strchr(text, '*');
    if (star)
        *star = '\0';
    if (!message_read_callsign(text, address, why))
        return false;
    address->flag = star != NULL;
    return true;
}

bool message_read_route(const struct message *message, struct ax25_route *route,
                        struct reader *rest, struct problem *why)
{
    const bool has_path =
        message->kind == MESSAGE_UNPROTO_VIA || message->kind == MESSAGE_CONNECT_VIA;
    *rest = reader_of(message->data, message->length);
    *route = (struct ax25_route){0};
    const size_t count = has_path ? read_byte(rest) : 0;
    if (count > LTNC_AX25_MAX_DIGIPEATERS)
        return problem_set(why, "AX.25 allows %d digipeaters. Shorten the path.",
                           LTNC_AX25_MAX_DIGIPEATERS);
    if (rest->failed || rest->left < count * MESSAGE_CALL_SIZE)
        return problem_set(why, "its length field leaves no room for its digipeaters.");
    for (size_t i = 0; i < count; i++) {
        if (!add_digipeater(rest, route, why))
            return false;
    }
    return message_read_callsign(message->from, &route->local, why) &&
           message_read_callsign(message->to, &route->remote, why);
}

static void write_callsign(struct writer *out, const char *text)
{
    const size_t length = strlen(text);
    for (size_t i = 0; i < MESSAGE_CALL_SIZE; i++)
        write_byte(out, i < length ? (uint8_t)text[i] : 0);
}

void message_write(struct writer *out, const struct message *message)
{
    write_little_endian(out, message->port, 4);
    write_little_endian(out, message->kind, 2);
    write_little_endian(out, message->pid, 2);
    write_callsign(out, message->from);
    write_callsign(out, message->to);
    write_little_endian(out, (uint32_t)message->length, 4);
    write_little_endian(out, 0, 4);
    write_bytes(out, message->data, message->length);
}
