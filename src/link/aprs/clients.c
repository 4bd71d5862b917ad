#include "link/aprs/clients.h"

#include "base/random.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "link/aprs/header.h"
#include "link/aprs/path.h"

#include <loratnc/aprs.h>

enum {
    MESSAGE_IDS = 960, /* a multiple of APRS 438's 16 numbers */
};

struct clients clients_of(struct link_host *host, const struct link_type *type,
                          const void *settings)
{
    /* Starting anywhere keeps the first message after a restart from looking like a retry. */
    return (struct clients){host, type, settings, (unsigned)(random_fraction() * MESSAGE_IDS)};
}

struct own_header clients_own_header(const struct clients *clients, const char *path)
{
    return (struct own_header){clients->host->station->callsign,
                               clients->type->aprs->gating(clients->settings).destination, path};
}

static bool is_addressee(const char *text)
{
    static const char allowed[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-";
    const size_t length = strlen(text);
    return length > 0 && length <= LTNC_TNC2_MAX_ADDRESS && strspn(text, allowed) == length;
}

static bool write_message(struct clients *clients, const char *to, struct ltnc_span text,
                          struct writer *out, struct problem *why)
{
    if (!is_addressee(to))
        return problem_set(why, "\"%s\" is no APRS addressee. Give a callsign such as N0CALL-7.",
                           to);
    if (text.length > APRS_MAX_MESSAGE_TEXT)
        return problem_set(why, "an APRS message holds at most %d characters. Send it in pieces.",
                           APRS_MAX_MESSAGE_TEXT);
    char addressee[CALLSIGN_SIZE];
    char field[sizeof ":123456789:"];
    header_callsign(span_of_text(to), addressee);
    text_format(field, sizeof field, ":%-9s:", addressee);
    write_text(out, field);
    write_bytes(out, text.bytes, text.length);
    if (!ltnc_aprs_is_bulletin(addressee)) {
        clients->last_message_id = clients->last_message_id % MESSAGE_IDS + 1;
        write_byte(out, '{');
        write_decimal(out, clients->last_message_id, 1);
    }
    return true;
}

static bool is_line_break(uint8_t byte)
{
    return byte == '\r' || byte == '\n';
}

static bool write_typed_text(struct clients *clients, const struct frame *frame, struct writer *out,
                             struct problem *why)
{
    struct ltnc_span text = {frame->bytes, frame->length};
    while (text.length > 0 && is_line_break(text.bytes[text.length - 1]))
        text.length--;
    for (size_t i = 0; i < text.length; i++) {
        if (is_line_break(text.bytes[i]))
            return problem_set(why, "an APRS packet is one line. Send each line by itself.");
    }

    struct ltnc_tnc2 packet;
    if (frame->to || ltnc_tnc2_parse(text.bytes, text.length, &packet) != LTNC_OK) {
        const struct own_header header = clients_own_header(clients, "");
        if (!*header.callsign)
            return problem_set(why, "the text has no sender. Set callsign in the station group.");
        write_text(out, header.callsign);
        write_byte(out, '>');
        write_text(out, header.destination);
        write_byte(out, ':');
        if (frame->to)
            return write_message(clients, frame->to, text, out, why);
        write_byte(out, '>');
    }
    write_bytes(out, text.bytes, text.length);
    return true;
}

enum drop_reason clients_read(struct clients *clients, const struct frame *frame,
                              struct aprs_line *line, struct ltnc_tnc2 *packet, struct problem *why)
{
    enum ltnc_error error = LTNC_OK;
    if (frame->protocol == FRAME_TEXT) {
        struct writer out = writer_of(line->bytes, sizeof line->bytes);
        if (!write_typed_text(clients, frame, &out, why))
            return DROP_BAD_FRAME;
        error = writer_finish(&out, &line->length);
    } else {
        error = ltnc_tnc2_from_ax25(frame->bytes, frame->length, line->bytes, sizeof line->bytes,
                                    &line->length);
    }
    if (error == LTNC_OK)
        error = ltnc_tnc2_parse(line->bytes, line->length, packet);
    if (error != LTNC_OK)
        return clients_refuse("an APRS link", error, why);
    if (!path_has_empty_hop(packet->path))
        return DROP_NONE;
    problem_set(why, PATH_EMPTY_HOP_REASON ". Take out the spare comma.");
    return DROP_BAD_FRAME;
}

enum drop_reason clients_refuse(const char *link_name, enum ltnc_error error, struct problem *why)
{
    problem_set(why, "it does not fit %s: %s.", link_name, ltnc_strerror(error));
    switch (error) {
    case LTNC_E_NOT_UI:
    case LTNC_E_PID:
        problem_set(why, "%s For connections and IP, use link = \"arq\" or \"raw\".", why->text);
        return DROP_UNSUPPORTED;
    case LTNC_E_NO_SPACE:
    case LTNC_E_TOO_LONG:
    case LTNC_E_APRS_LONG_MESSAGE:
        problem_set(why, "it is too long for %s. Shorten its text.", link_name);
        return DROP_TOO_LONG;
    case LTNC_E_TRUNCATED:
    case LTNC_E_NOT_AX25:
    case LTNC_E_TNC2:
        return DROP_BAD_FRAME;
    default:
        return DROP_UNSUPPORTED;
    }
}

static enum ltnc_error to_ax25(const struct clients *clients, const struct ltnc_tnc2 *packet,
                               uint8_t frame[LINK_MAX_TEXT], size_t *length)
{
    const char *callsign = clients->host->station->callsign;
    struct ltnc_ax25_address carrier;
    const bool can_carry = ltnc_ax25_parse_address(callsign, strlen(callsign), &carrier) == LTNC_OK;
    return ltnc_tnc2_to_ax25_or_third_party(packet, can_carry ? &carrier : NULL, frame,
                                            LINK_MAX_TEXT, length);
}

enum drop_reason clients_deliver(const struct clients *clients, const struct ltnc_tnc2 *packet)
{
    uint8_t frame[LINK_MAX_TEXT];
    size_t length = 0;
    if (to_ax25(clients, packet, frame, &length) != LTNC_OK)
        return DROP_MALFORMED;
    clients->host->services->deliver(clients->host,
                                     &(struct frame){frame, length, .protocol = FRAME_AX25});
    return DROP_NONE;
}

void clients_describe(const struct clients *clients, const struct ltnc_tnc2 *packet,
                      struct packet_summary *summary)
{
    header_callsign(packet->source, summary->from);
    header_callsign(packet->destination, summary->to);
    struct writer text = writer_of(summary->text, sizeof summary->text);
    write_bytes(&text, packet->line.bytes, packet->line.length);
    summary->text_length = text.length;
    summary->is_relayed = header_was_digipeated(packet);
    if (to_ax25(clients, packet, summary->ax25, &summary->ax25_length) != LTNC_OK)
        summary->ax25_length = 0;

    struct ltnc_aprs_report report;
    if (!ltnc_tnc2_is_third_party(packet) && ltnc_aprs_parse(packet, &report) == LTNC_OK &&
        report.has_position && report.kind != LTNC_APRS_ITEM) {
        summary->has_position = true;
        summary->latitude_deg = report.position.latitude_deg;
        summary->longitude_deg = report.position.longitude_deg;
    }
}

void clients_note_server_line(const struct ltnc_tnc2 *packet, struct packet_summary *summary)
{
    struct writer out = writer_of(summary->server_line, sizeof summary->server_line);
    write_bytes(&out, packet->line.bytes, packet->line.length);
    summary->server_line_length = out.length;
}
