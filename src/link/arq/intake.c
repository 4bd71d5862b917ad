#include "link/arq/intake.h"

#include "base/text.h"
#include "config/callsign.h"
#include "link/arq/explain.h"
#include "link/arq/messages.h"
#include "link/arq/repair.h"
#include "link/arq/retry.h"

#include <math.h>

enum {
    GREET_EVERY_S = 20,
    GREET_SILENT_EVERY_S = 600,
};

/* One packet, and what is known of it. */
struct arq_reception {
    const struct arq_intake *intake;
    struct link_host *host;
    const struct received_packet *heard;
    struct packet_summary *summary;
    double now_s;
    struct arq_header header;
    struct arq_segment segment;

    struct peer *sender; /* NULL if unknown */
    bool is_for_us;
    bool is_broadcast;
    bool is_in_session;        /* of ours */
    struct arq_stream *stream; /* if it is overheard */
};

/* A station with frames for everyone must learn that there is somebody to acknowledge them. */
static void greet(struct peer *peer, double now_s)
{
    if (now_s < peer->greeted_at_s + (peer->is_silent ? GREET_SILENT_EVERY_S : GREET_EVERY_S))
        return;
    peer->greeted_at_s = now_s;
    peer->wants_hello = true;
    peer->named_at_s = -INFINITY;
}

/* ---- Frames ---- */

static void on_whole(void *owner, const struct arq_label *label, const uint8_t *bytes,
                     size_t length);
static void on_lost(void *owner, enum drop_reason reason);

/* What a repair completes was a broadcast, though the repair came in the session. */
static struct arq_reception as_broadcast(const struct arq_reception *reception)
{
    struct arq_reception broadcast = *reception;
    broadcast.is_in_session = false;
    broadcast.is_broadcast = true;
    return broadcast;
}

static void take_repair_note(const struct arq_reception *reception, const struct note *note)
{
    struct arq_reception broadcast = as_broadcast(reception);
    repair_hear_sender(reception->intake->peers, reception->sender, note,
                       &(struct arrivals){on_whole, on_lost, &broadcast}, reception->now_s);
}

static void take_note(struct arq_reception *reception, const uint8_t *bytes, size_t length)
{
    const struct arq_intake *intake = reception->intake;
    struct peer *sender = reception->sender;
    struct note note;
    if (!sender || !note_decode(bytes, length, &note) ||
        !(reception->is_in_session || note.address_count > 0))
        return;
    switch (note.type) {
    case NOTE_SEEK:
    case NOTE_HAVE:
    case NOTE_LOST:
        addresses_hear_note(intake->addresses, sender, &note, reception->now_s);
        break;
    case NOTE_PING:
    case NOTE_PONG:
        pings_hear(intake->pings, sender, &note, &reception->heard->signal);
        break;
    case NOTE_CAPABILITIES:
        sender->capabilities = note.capabilities;
        sender->has_capabilities = true;
        break;
    case NOTE_POLL:
    case NOTE_REPAIR:
        take_repair_note(reception, &note);
        break;
    case NOTE_REPORT:
    case NOTE_JOIN:
        repair_hear_member(intake->peers, sender, &note);
        break;
    }
}

static bool is_offered(const struct arq_reception *reception, uint8_t service)
{
    return reception->is_in_session && service < SERVICE_COUNT &&
           reception->intake->peers->capabilities.services >> service & 1;
}

static void on_whole(void *owner, const struct arq_label *label, const uint8_t *bytes,
                     size_t length)
{
    struct arq_reception *reception = owner;
    struct link_host *host = reception->host;
    struct peer *sender = reception->sender;
    struct frame frame = {bytes, length, .from = sender ? sender->callsign : NULL};
    if (label->is_shared && !reception->is_broadcast) {
        struct arq_reception broadcast = as_broadcast(reception);
        if (sender && sender->is_extended && sender->session == SESSION_NONE)
            greet(sender, reception->now_s);
        repair_end(reception->intake->peers, sender,
                   &(struct arrivals){on_whole, on_lost, &broadcast});
    }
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
            addresses_hear_frame(reception->intake->addresses, sender, bytes, length,
                                 reception->now_s);
        explain_frame(bytes, length, reception->summary);
        break;
    }
    if (sender)
        meter_add(&sender->received, length, reception->now_s);
    host->services->deliver(host, &frame);
    if (reception->is_in_session && !label->is_shared)
        arq_message_hear(host, &frame);
}

static void on_lost(void *owner, enum drop_reason reason)
{
    const struct arq_reception *reception = owner;
    reception->host->services->count_drop(reception->host, reason, NULL);
}

/* In a session, data always asks for an answer. */
static bool is_broadcast(const struct arq_reception *reception)
{
    return reception->stream->follower.is_broadcast ||
           (reception->header.grant == ARQ_GRANT_NONE && reception->segment.length > 0);
}

static enum drop_reason take_segment(struct arq_reception *reception)
{
    const struct arrivals arrivals = {on_whole, on_lost, reception};
    const struct arq_segment *segment = &reception->segment;
    struct arq_stream *stream = reception->stream;
    reception->is_broadcast = stream && is_broadcast(reception);
    const bool waits = reception->is_broadcast &&
                       repair_hear_broadcast(reception->intake->peers, stream, reception->sender,
                                             &reception->header, reception->now_s);
    if (segment->length == 0)
        return DROP_NONE;
    if (reception->is_in_session) {
        struct peer *peer = reception->sender;
        meter_add(&peer->segments, 1, reception->now_s);
        meter_add(&peer->repeats, arq_receiver_is_past(&peer->receiver, segment->number),
                  reception->now_s);
        return arq_receiver_take(&peer->receiver, segment, &arrivals) ? DROP_NONE : DROP_DUPLICATE;
    }
    if (!stream)
        return DROP_NOT_FOR_US;
    return follower_take(&stream->follower, segment, waits, &arrivals) ? DROP_NONE : DROP_DUPLICATE;
}

static void take_ack(const struct arq_reception *reception)
{
    struct peer *peer = reception->sender;
    peer->session = SESSION_OPEN;
    peer->wants_hello = false;
    const bool has_news =
        reception->header.has_ack &&
        arq_sender_acknowledge(&peer->sender, &reception->header.ack, reception->now_s);
    peer_answered(peer, has_news, reception->now_s);
    peers_introduce(reception->intake->peers, peer);
}

/* ---- Stations ---- */

static void set_stations(struct packet_summary *summary, const char *from, const char *to)
{
    text_copy(summary->from, sizeof summary->from, from);
    text_copy(summary->to, sizeof summary->to, to);
}

static void identify_by_names(struct arq_reception *reception)
{
    const struct arq_names *names = &reception->header.names;
    struct peer_table *peers = reception->intake->peers;
    struct peer *sender = peers_add(peers, names->from, exchange_peer(reception->intake->exchange));
    const bool names_us = callsign_equal(names->to, reception->host->station->callsign);
    set_stations(reception->summary, names->from, names->to);
    const bool is_new = !streams_find(&peers->streams, reception->header.key);
    if (!names_us && reception->header.key != 0)
        reception->stream = streams_add(&peers->streams, reception->header.key, names->from,
                                        names->to, reception->now_s);
    if (!sender)
        return;
    reception->sender = sender;
    reception->is_for_us = names_us;
    reception->is_in_session = names_us && peer_meet(sender, names);
    text_copy(sender->callsign, sizeof sender->callsign, names->from); /* with its "-0", or not */
    sender->is_extended = names->is_extended;
    if (names->to[0])
        sender->rate.is_adaptive = names->is_adaptive;
    if (names->has_modem)
        sender->modem = names->modem;
    sender->has_told_modem |= names->has_modem;
    if (is_new && !names->to[0])
        sender->greeted_at_s = -INFINITY;
    if (names->is_alone && !names->to[0])
        greet(sender, reception->now_s);
}

static void identify_by_key(struct arq_reception *reception)
{
    struct peer_table *peers = reception->intake->peers;
    const uint32_t key = reception->header.key;
    reception->sender = peers_find_key(peers, key);
    if (reception->sender) {
        reception->is_for_us = reception->is_in_session = true;
        set_stations(reception->summary, reception->sender->callsign,
                     reception->host->station->callsign);
        return;
    }
    struct arq_stream *stream = streams_find(&peers->streams, key);
    if (!stream && streams_is_recurring(&peers->streams, key, reception->heard->packet))
        stream = streams_add(&peers->streams, key, "", "", reception->now_s);
    if (!stream)
        return;
    stream->heard_at_s = reception->now_s;
    reception->stream = stream;
    reception->sender = peers_find(peers, stream->from);
    set_stations(reception->summary, stream->from, stream->to);
}

static void follow_turns(const struct arq_reception *reception)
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

static enum drop_reason refuse(const struct arq_reception *reception, enum drop_reason reason,
                               const char *remark)
{
    text_copy(reception->summary->remark, sizeof reception->summary->remark, remark);
    return reason;
}

static enum drop_reason refuse_namesake(const struct arq_reception *reception)
{
    struct problem why;
    problem_set(&why,
                "another station calls itself %s too, so the two cannot talk. Give each its own "
                "SSID, as in N0CALL-1 and N0CALL-2.",
                reception->header.names.from);
    reception->host->services->count_drop(reception->host, DROP_BAD_SOURCE, why.text);
    return refuse(reception, DROP_NONE, "from a station with our own callsign");
}

/* A packet without names may be another network's, with a seal or without. */
static bool is_of_a_session(struct arq_reception *reception, const struct packet *packet)
{
    return arq_decode(packet, &reception->header, &reception->segment) == ARQ_VALID &&
           (reception->header.has_names || streams_is_recurring(&reception->intake->peers->streams,
                                                                reception->header.key, packet));
}

/* It changes nothing of ours, but its sender has the channel for as long as it says. */
static bool yield_to(struct arq_reception *reception, const struct packet *packet)
{
    const struct arq_header *header = &reception->header;
    if (!is_of_a_session(reception, packet))
        return false;
    const struct hearing hearing = {header, reception->heard,
                                    .has_data = reception->segment.length > 0,
                                    .is_broadcast = header->has_names && !header->names.to[0]};
    reception->summary->claim = exchange_hear(reception->intake->exchange, &hearing);
    return true;
}

/* To a station without a key, the packets of those that have one look like damaged ones. */
static enum drop_reason refuse_unknown(struct arq_reception *reception, enum drop_reason reason,
                                       const char *remark)
{
    struct packet bare;
    if (reception->intake->peers->key.state == KEY_STATE_NONE &&
        seal_strip(reception->heard->packet, &bare))
        yield_to(reception, &bare);
    return refuse(reception, reason, remark);
}

/* The answers wait for the session, so a recording gains nothing by asking. */
static void answer_questions(const struct arq_reception *reception, struct peer *from)
{
    struct reader in = reader_of(reception->segment.bytes, reception->segment.length);
    struct arq_piece piece;
    uint8_t bytes[FRAME_MAX_LENGTH];
    struct note note;
    while (arq_read_piece(&in, &piece))
        if (note_decode(bytes, body_unpack_whole(&piece, ARQ_CONTENT_NOTE, bytes), &note) &&
            note.type == NOTE_SEEK)
            addresses_answer(reception->intake->addresses, from, note.addresses[0],
                             reception->now_s);
    if (reception->header.names.is_alone || reception->header.names.repairs)
        greet(from, reception->now_s);
}

static void call_back(struct arq_reception *reception, struct peer *peer, bool has_our_key)
{
    const struct arq_header *header = &reception->header;
    struct channel_claim *claim = &reception->summary->claim;
    exchange_call_once(peer);
    if (!header->names.to[0]) {
        if (has_our_key)
            answer_questions(reception, peer);
        return;
    }
    /* Our call takes the place of an answer, so no exchange follows. */
    claim->holder = 0;
    claim->duration_s = arq_turn_end_s(
        reception->heard->rf, header->names.has_modem ? &header->names.modem : &peer->modem, header,
        reception->heard->packet->length);
}

static enum drop_reason refuse_by_key(struct arq_reception *reception, enum key_verdict verdict,
                                      const struct packet *bare)
{
    static const struct {
        enum drop_reason reason;
        const char *remark;
    } refusals[] = {
        [KEY_UNKNOWN] = {DROP_NOT_FOR_US, "of an unknown session, or not an arq packet"},
        [KEY_UNPROVEN] = {DROP_NOT_FOR_US, "has yet to prove that it is no recording"},
        [KEY_REPLAYED] = {DROP_DUPLICATE, "a copy of an earlier packet"},
        [KEY_WRONG] = {DROP_BAD_SIGNATURE, "has another network key"},
        [KEY_MISSING] = {DROP_BAD_SIGNATURE, "has no network key"},
        [KEY_UNEXPECTED] = {DROP_BAD_SIGNATURE, "has a network key"},
    };
    const struct arq_intake *intake = reception->intake;
    const struct arq_header *header = &reception->header;
    struct packet_summary *summary = reception->summary;
    if (!yield_to(reception, bare))
        yield_to(reception, reception->heard->packet);
    if (verdict == KEY_UNKNOWN)
        return refuse(reception, refusals[verdict].reason, refusals[verdict].remark);
    struct peer *to_call = network_key_refuse(intake->peers, verdict, header,
                                              exchange_peer(intake->exchange), reception->now_s);
    if (to_call)
        call_back(reception, to_call, verdict == KEY_UNPROVEN);
    text_format(summary->remark, sizeof summary->remark, "%s>%s %s", header->names.from,
                header->names.to, refusals[verdict].remark);
    return refusals[verdict].reason;
}

enum drop_reason intake_receive(const struct arq_intake *intake,
                                const struct received_packet *heard, struct packet_summary *summary)
{
    struct link_host *host = intake->peers->host;
    struct arq_reception reception = {intake, host, heard, summary, .now_s = clock_now_s()};
    const struct arq_header *header = &reception.header;
    struct packet bare;
    const enum key_verdict by_key =
        network_key_open(intake->peers, heard->packet, &bare, exchange_peer(intake->exchange));
    if (by_key != KEY_TAKEN)
        return refuse_by_key(&reception, by_key, &bare);
    const enum arq_verdict verdict = arq_decode(&bare, &reception.header, &reception.segment);
    if (verdict == ARQ_FOREIGN)
        return refuse_unknown(&reception, DROP_MALFORMED, "not an arq packet");
    if (verdict == ARQ_OTHER_VERSION)
        return refuse(&reception, DROP_UNSUPPORTED, "of another version of arq");
    if (header->has_names && callsign_equal(header->names.from, host->station->callsign))
        return refuse_namesake(&reception);

    (header->has_names ? identify_by_names : identify_by_key)(&reception);
    if (reception.sender)
        peer_heard(reception.sender, reception.now_s);
    follow_turns(&reception);
    if (!header->has_names && !reception.is_for_us && !reception.stream)
        return refuse_unknown(&reception, DROP_NOT_FOR_US,
                              "of an unknown session, or not an arq packet");
    explain_packet(header, &reception.segment, heard->rf, summary);
    if (reception.is_in_session)
        take_ack(&reception);
    return take_segment(&reception);
}

double intake_await_repairs(const struct arq_intake *intake, double wait_s, double now_s)
{
    struct peer_table *peers = intake->peers;
    double due_s = INFINITY;
    for (struct arq_stream *each = peers->streams.all; each < peers->streams.all + MAX_STREAMS;
         each++) {
        if (each->key == 0)
            continue;
        struct packet_summary unseen;
        struct arq_reception reception = {intake,
                                          peers->host,
                                          NULL,
                                          &unseen,
                                          .now_s = now_s,
                                          .is_broadcast = true,
                                          .sender = peers_find(peers, each->from)};
        due_s = fmin(due_s, repair_await(each, reception.sender, wait_s,
                                         &(struct arrivals){on_whole, on_lost, &reception}, now_s));
    }
    return due_s - now_s;
}
