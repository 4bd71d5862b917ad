#include "link/aprs/compose.h"

#include "base/text.h"
#include "codec/cursor.h"
#include "link/aprs/header.h"
#include "link/aprs/path.h"

enum {
    START_SIZE = 6 * CALLSIGN_SIZE + PATH_TEXT_SIZE,
};

static bool join(const char *start, struct ltnc_span rest, struct aprs_line *line,
                 struct ltnc_tnc2 *result)
{
    struct writer out = writer_of(line->bytes, sizeof line->bytes);
    write_text(&out, start);
    write_bytes(&out, rest.bytes, rest.length);
    return writer_finish(&out, &line->length) == LTNC_OK &&
           ltnc_tnc2_parse(line->bytes, line->length, result) == LTNC_OK;
}

static void write_header(char start[START_SIZE], const struct own_header *header)
{
    text_format(start, START_SIZE, "%s>%s%s%s:", header->callsign, header->destination,
                *header->path ? "," : "", header->path);
}

bool compose_reply(const struct own_header *header, const struct ltnc_aprs_report *message,
                   const char *text, struct aprs_line *line, struct ltnc_tnc2 *result)
{
    const struct ltnc_span sender = message->packet.source;
    char start[START_SIZE];
    write_header(start, header);
    text_append(start, sizeof start, ":%-9.*s:", (int)sender.length, (const char *)sender.bytes);
    return join(start, span_of_text(text), line, result);
}

bool compose_ack(const struct own_header *header, const struct ltnc_aprs_report *message,
                 struct aprs_line *line, struct ltnc_tnc2 *result)
{
    char text[sizeof "ack" + LTNC_APRS_ID_SIZE];
    text_format(text, sizeof text, "ack%s", message->message.id_as_sent);
    return compose_reply(header, message, text, line, result);
}

static void append_addresses(char start[START_SIZE], const struct ltnc_tnc2 *packet)
{
    text_append(start, START_SIZE, "%.*s>%.*s", (int)packet->source.length,
                (const char *)packet->source.bytes, (int)packet->destination.length,
                (const char *)packet->destination.bytes);
}

bool compose_third_party(const struct own_header *header, const struct ltnc_tnc2 *packet,
                         struct aprs_line *line, struct ltnc_tnc2 *result)
{
    char start[START_SIZE];
    write_header(start, header);
    text_append(start, sizeof start, "}");
    append_addresses(start, packet);
    text_append(start, sizeof start, ",TCPIP,%s*:", header->callsign);
    return join(start, packet->info, line, result);
}

bool compose_for_clients(const struct ltnc_tnc2 *packet, struct aprs_line *line,
                         struct ltnc_tnc2 *result)
{
    char start[START_SIZE] = "";
    append_addresses(start, packet);
    text_append(start, sizeof start, ",TCPIP*:");
    return join(start, packet->info, line, result);
}
