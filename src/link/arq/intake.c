#include "link/arq/intake.h"

#include "base/text.h"
#include "link/arq/explain.h"
#include "link/arq/messages.h"
#include "link/arq/retry.h"

#include <math.h>

enum {
    GREET_EVERY_S = 20, /* while greetings go unanswered */
};

/* One packet, and what is known of it. */
struct reception {
    const struct intake *intake;
    struct link_host *host;
    const struct received_packet *heard;
    struct packet_summary *summary;
    double now_s;
    struct arq_header header;
    struct arq_segment segment;

    struct peer *sender; /* NULL if unknown */
    bool is_for_us;
    bool is_in_session;    /* of ours */
    struct stream *stream; /* if it is overheard */
};

/* ---- Frames ---- */

static void take_note(struct reception *reception, const uint8_t *bytes, size_t length)
{
    const struct intake *intake = reception->intake;
    struct peer *sender = reception->sender;
    struct note note;
    if (!sender || !note_decode(bytes, length, &note))
        return;
    if (note.type == NOTE_SEEK || note.type == NOTE_HAVE) {
        routes_hear_note(intake->routes, sender, &note, reception->now_s);
    } else if (!reception->is_in_session) {
        return;
    } else if (note.type == NOTE_CAPABILITIES) {
        sender->capabilities = note.capabilities;
        sender->has_capabilities = true;
    } else {
        pings_hear(intake->pings, sender, &note, &reception->heard->signal);
    }
}

static bool is_offered(const struct reception *reception, uint8_t service)
{
    return reception->is_in_session && service < SERVICE_COUNT &&
           reception->intake->roster->capabilities.services >> service & 1;
}

static void on_whole(void *owner, const struct arq_label *label, const uint8_t *bytes,
                     size_t length)
{
    struct reception *reception = owner;
    struct link_host *host = reception->host;
    struct peer *sender = reception->sender;
    struct frame frame = {bytes, length, .from = sender ? sender->callsign : NULL};
    switch (label->content) {
    case ARQ_CONTENT_NOTE:
        take_note(reception, bytes, length);
        return;
    case ARQ_CONTENT_SERVICE:
        if (!is_offered(reception, bytes[0])) {
            host->services->count_drop(host, DROP_UNSUPPORTED, NULL);
            return;
        }
        frame.protocol = FRAME_SERVICE;
        break;
    case ARQ_CONTENT_DATAGRAM:
        frame.protocol = FRAME_IP;
        break;
    case ARQ_CONTENT_FRAME:
        if (sender)
            routes_hear_frame(reception->intake->routes, frame.from, bytes, length,
                              reception->now_s);
        explain_frame(bytes, length, reception->summary);
        break;
    }
    if (sender)
        goodput_add(&sender->received, length, reception->now_s);
    host->services->deliver(host, &frame);
    if (reception->is_in_session && !label->is_shared)
        arq_message_hear(host, &frame);
}

static void on_lost(void *owner, enum drop_reason reason)
{
    const struct reception *reception = owner;
    reception->host->services->count_drop(reception->host, reason, NULL);
}

static enum drop_reason take_segment(struct reception *reception)
{
    const struct arrivals arrivals = {on_whole, on_lost, reception};
    const struct arq_segment *segment = &reception->segment;
    struct stream *stream = reception->stream;
    if (segment->length == 0)
        return DROP_NONE;
    if (reception->is_in_session)
        return arq_receiver_take(&reception->sender->receiver, segment, &arrivals) ? DROP_NONE
                                                                                   : DROP_DUPLICATE;
    if (!stream)
        return DROP_NOT_FOR_US;
    return follower_take(&stream->follower, segment, &arrivals) ? DROP_NONE : DROP_DUPLICATE;
}

static void take_ack(const struct reception *reception)
{
    struct peer *peer = reception->sender;
    peer->session = SESSION_OPEN;
    peer->wants_hello = false;
    peer->greeted_at_s = -INFINITY;
    const bool has_news =
        reception->header.has_ack &&
        arq_sender_acknowledge(&peer->sender, &reception->header.ack, reception->now_s);
    peer_answered(peer, has_news, reception->now_s);
    roster_introduce(reception->intake->roster, peer);
}

/* ---- Stations ---- */

static void set_stations(struct packet_summary *summary, const char *from, const char *to)
{
    text_copy(summary->from, sizeof summary->from, from);
    text_copy(summary->to, sizeof summary->to, to);
}

/* A station with frames for everyone must learn that there is somebody to acknowledge them. */
static void greet(struct peer *peer, double now_s)
{
    if (now_s - peer->greeted_at_s < GREET_EVERY_S)
        return;
    peer->greeted_at_s = now_s;
    peer->wants_hello = true;
    peer->named_at_s = -INFINITY;
}

static void identify_by_names(struct reception *reception)
{
    const struct arq_names *names = &reception->header.names;
    struct roster *roster = reception->intake->roster;
    struct peer *sender =
        roster_add(roster, names->from, exchange_peer(reception->intake->exchange));
    const bool names_us = strcmp(names->to, reception->host->station->callsign) == 0;
    set_stations(reception->summary, names->from, names->to);
    if (!names_us && reception->header.key != 0)
        reception->stream = roster_add_stream(roster, reception->header.key, names->from, names->to,
                                              reception->now_s);
    if (!sender)
        return;
    reception->sender = sender;
    reception->is_for_us = names_us;
    reception->is_in_session = names_us && peer_meet(sender, names);
    sender->is_extended = names->is_extended;
    sender->rate.is_adaptive = names->is_adaptive;
    if (names->has_modem)
        sender->modem = names->modem;
    sender->has_told_modem |= names->has_modem;
    if (names->is_alone && !names_us)
        greet(sender, reception->now_s);
}

static void identify_by_key(struct reception *reception)
{
    struct roster *roster = reception->intake->roster;
    const uint32_t key = reception->header.key;
    reception->sender = roster_find_key(roster, key);
    if (reception->sender) {
        reception->is_for_us = reception->is_in_session = true;
        set_stations(reception->summary, reception->sender->callsign,
                     reception->host->station->callsign);
        return;
    }
    struct stream *stream = roster_find_stream(roster, key);
    stream = stream ? stream
                    : roster_meet_stranger(roster, key, reception->heard->packet, reception->now_s);
    if (!stream)
        return;
    stream->heard_at_s = reception->now_s;
    reception->stream = stream;
    reception->sender = roster_find(roster, stream->from);
    set_stations(reception->summary, stream->from, stream->to);
}

static void follow_turns(const struct reception *reception)
{
    const struct hearing hearing = {
        .header = &reception->header,
        .heard = reception->heard,
        .has_data = reception->segment.length > 0,
        .sender = reception->sender,
        .is_for_us = reception->is_for_us,
        .is_broadcast = reception->stream && reception->stream->follower.is_broadcast,
        .is_doubtful = !reception->header.has_names && !reception->is_for_us && !reception->stream,
    };
    reception->summary->claim = exchange_hear(reception->intake->exchange, &hearing);
}

/* ---- Packets ---- */

static enum drop_reason refuse(const struct reception *reception, enum drop_reason reason,
                               const char *remark)
{
    text_copy(reception->summary->remark, sizeof reception->summary->remark, remark);
    return reason;
}

static enum drop_reason refuse_namesake(const struct reception *reception)
{
    struct problem why;
    problem_set(&why,
                "another station calls itself %s too, so the two cannot talk. Give each its own "
                "SSID, as in N0CALL-1 and N0CALL-2.",
                reception->header.names.from);
    reception->host->services->count_drop(reception->host, DROP_BAD_SOURCE, why.text);
    return refuse(reception, DROP_NONE, "from a station with our own callsign");
}

enum drop_reason intake_receive(const struct intake *intake, const struct received_packet *heard,
                                struct packet_summary *summary)
{
    struct link_host *host = intake->roster->host;
    struct reception reception = {intake, host, heard, summary, .now_s = clock_now_s()};
    const struct arq_header *header = &reception.header;
    const enum arq_verdict verdict =
        arq_decode(heard->packet, &reception.header, &reception.segment);
    if (verdict == ARQ_FOREIGN)
        return refuse(&reception, DROP_MALFORMED, "not an arq packet");
    if (verdict == ARQ_OTHER_VERSION)
        return refuse(&reception, DROP_UNSUPPORTED, "of another version of arq");
    if (header->has_names && strcmp(header->names.from, host->station->callsign) == 0)
        return refuse_namesake(&reception);

    (header->has_names ? identify_by_names : identify_by_key)(&reception);
    if (reception.sender)
        peer_heard(reception.sender, reception.now_s);
    follow_turns(&reception);
    if (!header->has_names && !reception.is_for_us && !reception.stream)
        return refuse(&reception, DROP_NOT_FOR_US, "of an unknown session, or not an arq packet");
    explain_packet(header, &reception.segment, heard->rf, summary);
    if (reception.is_in_session)
        take_ack(&reception);
    return take_segment(&reception);
}
