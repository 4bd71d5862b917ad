#include "link/aprs/messages.h"

#include "base/random.h"
#include "base/text.h"
#include "codec/aprs/message.h"
#include "codec/aprs438/fields.h"
#include "link/aprs/header.h"
#include "link/aprs/router.h"

#include <math.h>

enum {
    TRIES = 5,
    /* Above the IDs of `loratnc send`, and in step with APRS 438's sixteen numbers. */
    FIRST_ID = 1008,
    ID_COUNT = 8192,
    TURNAROUND_S = 8,
    ANSWERS_AWAITED = 3, /* a digipeater or an i-gate may be in between */
};

struct message_customs aprs_message_customs(const struct clients *clients, bool confirms)
{
    return (struct message_customs){
        .characters = "one line, without { | or ~",
        .max_length = APRS_MAX_MESSAGE_TEXT,
        .tries = TRIES,
        .confirms = confirms,
        .obstacle = *clients->host->station->callsign
                        ? NULL
                        : "a message needs a sender. Set callsign in the station group.",
    };
}

bool aprs_message_check_peer(const struct clients *clients, const char *peer, struct problem *why)
{
    if (!header_is_address(span_of_text(peer)))
        return problem_set(why, "\"%s\" is no APRS addressee. Give a callsign such as N0CALL-7.",
                           peer);
    if (ltnc_aprs_is_bulletin(peer))
        return problem_set(why, "nobody confirms a bulletin. Use loratnc send --to %s.", peer);
    return strcmp(peer, clients->host->station->callsign) != 0 ||
           problem_set(why, "%s is this station. Name another.", peer);
}

void aprs_message_respell(char *text)
{
    static const char forbidden[] = "{|~", stand_ins[] = "(/-";
    message_make_one_line(text);
    for (char *next = strpbrk(text, forbidden); next; next = strpbrk(next, forbidden)) {
        char *closing = *next == '{' ? strchr(next, '}') : NULL;
        if (closing)
            *closing = ')';
        *next = stand_ins[strchr(forbidden, *next) - forbidden];
    }
    if (aprs_defines_telemetry(reader_of(text, strlen(text))))
        text[strcspn(text, ".")] = ' ';
}

void aprs438_message_respell(char *text)
{
    /* No character grows, so the writer stays behind the reader. */
    struct writer out = writer_of(text, strlen(text));
    aprs438_spell(&out, span_of_text(text));
    text[out.length] = '\0';
    aprs_message_respell(text);
}

const char *aprs438_message_remark(const char *text)
{
    return strlen(text) > LTNC_APRS438_MAX_MESSAGE
               ? "over 51 characters, aprs438 delivers it as two messages."
               : NULL;
}

void aprs_message_compose(const struct clients *clients, const char *path, struct message_try *try,
                          double answer_s)
{
    const struct own_header header = clients_own_header(clients, path);
    struct air_message *message = try->message;
    char *line = (char *)try->bytes;
    text_format(message->id, sizeof message->id, "%u", FIRST_ID + try->serial % ID_COUNT);
    text_format(line, sizeof try->bytes, "%s>%s%s%s::%-9s:%.*s{%s", header.callsign,
                header.destination, *path ? "," : "", path, message->peer, (int)message->length,
                (const char *)message->text, message->id);
    try->frame = (struct frame){try->bytes, strlen(line), .protocol = FRAME_TEXT};
    /* Each wait is twice the last. The jitter parts two stations whose tries collide. */
    try->patience_s = ldexp(TURNAROUND_S + ANSWERS_AWAITED * answer_s, (int)try->number) *
                      (1 + random_fraction() / 4);
}

void aprs_message_hear(const struct clients *clients, const struct ltnc_aprs_report *report,
                       const char *way_back)
{
    struct link_host *host = clients->host;
    const struct ltnc_span sender = report->packet.source;
    const struct ltnc_aprs_message *message = &report->message;
    struct message_event event = {.news = MESSAGE_WAS_CONFIRMED};
    text_format(event.message.peer, CALLSIGN_SIZE, "%.*s", (int)sender.length,
                (const char *)sender.bytes);
    if (report->kind == LTNC_APRS_MESSAGE && *message->reply_ack) {
        text_copy(event.message.id, AIR_ID_SIZE, message->reply_ack);
        host->services->message(host, &event);
    }
    text_copy(event.message.id, AIR_ID_SIZE, message->id);
    if (report->kind == LTNC_APRS_REJ)
        event.news = MESSAGE_WAS_REJECTED;
    if (report->kind == LTNC_APRS_MESSAGE) {
        event.news = MESSAGE_ARRIVED;
        event.message.text = report->text.bytes;
        event.message.length = report->text.length;
        event.goes_to_clients = true;
        event.copies_come_s = ROUTER_DUPLICATE_WINDOW_S;
        event.way_back = way_back;
        text_copy(event.answer_id, AIR_ID_SIZE, way_back ? message->id_as_sent : "");
    }
    host->services->message(host, &event);
}

bool aprs_message_compose_ack(const struct clients *clients, const struct message_event *arrival,
                              const char *path, struct aprs_line *line, struct ltnc_tnc2 *ack)
{
    const struct own_header header = clients_own_header(clients, path);
    struct ltnc_aprs_report report = {.packet.source = span_of_text(arrival->message.peer)};
    text_copy(report.message.id_as_sent, sizeof report.message.id_as_sent, arrival->answer_id);
    return *arrival->answer_id && compose_ack(&header, &report, line, ack);
}
