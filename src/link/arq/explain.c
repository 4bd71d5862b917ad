#include "link/arq/explain.h"

#include "base/json.h"
#include "base/text.h"
#include "link/arq/timing.h"
#include "link/arq/working.h"
#include "link/opaque.h"

#include <math.h>

#define REMARK(summary, ...) text_append((summary)->remark, sizeof(summary)->remark, __VA_ARGS__)

/* ---- Packets ---- */

static const char *separator(const struct packet_summary *summary)
{
    return summary->remark[0] ? ", " : "";
}

static void explain_note(const struct arq_piece *piece, struct packet_summary *summary)
{
    static const char *const names[] = {
        [NOTE_PING] = "ping",           [NOTE_PONG] = "ping reply", [NOTE_POLL] = "poll",
        [NOTE_REPORT] = "report",       [NOTE_REPAIR] = "repair",   [NOTE_JOIN] = "join",
        [NOTE_LOST] = "lost an address"};
    uint8_t bytes[FRAME_MAX_LENGTH];
    struct note note;
    if (!note_decode(bytes, body_unpack_whole(piece, ARQ_CONTENT_NOTE, bytes), &note))
        REMARK(summary, "note");
    else if (names[note.type])
        REMARK(summary, "%s", names[note.type]);
    else if (note.type == NOTE_HAVE)
        REMARK(summary, "has %s", note.addresses[0]);
    else if (note.addresses[0][0])
        REMARK(summary, "who has %s?", note.addresses[0]);
    else
        REMARK(summary, "who is there?");
}

static void explain_piece(const struct arq_piece *piece, struct packet_summary *summary)
{
    static const char *const contents[] = {[ARQ_CONTENT_FRAME] = "frame",
                                           [ARQ_CONTENT_DATAGRAM] = "datagram",
                                           [ARQ_CONTENT_SERVICE] = "service frame"};
    const struct arq_label *label = &piece->label;
    if (!piece->is_first)
        REMARK(summary, piece->is_last ? "end" : "middle");
    else if (label->content == ARQ_CONTENT_NOTE)
        explain_note(piece, summary);
    else
        REMARK(summary, "%s%s%s", piece->is_last ? "" : "start of ",
               label->is_deflated ? "compressed " : "", contents[label->content]);
}

static bool is_capabilities(const struct arq_piece *piece)
{
    uint8_t bytes[FRAME_MAX_LENGTH];
    return body_unpack_whole(piece, ARQ_CONTENT_NOTE, bytes) > 0 && bytes[0] == NOTE_CAPABILITIES;
}

static void explain_segment(const struct arq_segment *segment, struct packet_summary *summary)
{
    enum {
        SHOWN_PIECES = 2
    };
    struct reader in = reader_of(segment->bytes, segment->length);
    struct arq_piece piece;
    size_t count = 0;
    bool has_capabilities = false;
    REMARK(summary, "data %u", segment->number);
    while (arq_read_piece(&in, &piece)) {
        has_capabilities |= is_capabilities(&piece);
        if (is_capabilities(&piece) || ++count > SHOWN_PIECES)
            continue;
        REMARK(summary, "%s", count > 1 ? " + " : " (");
        explain_piece(&piece, summary);
    }
    if (count > SHOWN_PIECES)
        REMARK(summary, " + %zu more", count - SHOWN_PIECES);
    REMARK(summary, "%s%s", count > 0 ? ")" : "", has_capabilities ? " with capabilities" : "");
}

static void explain_ack(const struct arq_ack *ack, struct packet_summary *summary)
{
    unsigned missing = 1;
    for (uint64_t left = ack->beyond; left != 0; left >>= 1)
        missing += !(left & 1);
    REMARK(summary, "%sexpects %u", separator(summary), ack->next);
    if (ack->beyond != 0)
        REMARK(summary, " (%u lost)", missing);
}

static const char *purpose(const struct arq_header *header)
{
    static const char *const grants[] = {
        [ARQ_GRANT_NONE] = "done",
        [ARQ_GRANT_ACK] = "asks for an ack",
        [ARQ_GRANT_PACKET] = "grants a packet",
        [ARQ_GRANT_TURN] = "grants a turn",
    };
    if (arq_is_request(header) && header->key == 0)
        return "calls";
    return arq_is_request(header) && header->has_more ? "asks for a turn" : grants[header->grant];
}

void explain_packet(const struct arq_header *header, const struct arq_segment *segment,
                    const struct ltnc_lora *rf, struct packet_summary *summary)
{
    if (segment->length > 0)
        explain_segment(segment, summary);
    if (header->has_ack)
        explain_ack(&header->ack, summary);
    if (arq_moves(header))
        REMARK(summary, "%s%s SF%u, %g kHz for %.1f s", separator(summary),
               header->is_opener ? "offers" : "agrees to", header->offer.rate.spreading_factor,
               ltnc_lora_bandwidth_near(rf->bandwidth_hz << header->offer.rate.doublings) / 1e3,
               arq_rest_s(rf, header->offer.duration));
    else if (header->rest > 0)
        REMARK(summary, "%sgoes on for %.2f s", separator(summary), arq_rest_s(rf, header->rest));
    else
        REMARK(summary, "%s%s%s", separator(summary),
               header->has_more && !arq_is_request(header) ? "has more, " : "", purpose(header));
}

void explain_frame(const uint8_t *frame, size_t length, struct packet_summary *summary)
{
    struct packet_summary shown = {0};
    opaque_describe(frame, length, &shown);
    memcpy(summary->text, shown.text, summary->text_length = shown.text_length);
    summary->text_cut_bytes = shown.text_cut_bytes;
    memcpy(summary->ax25, shown.ax25, summary->ax25_length = shown.ax25_length);
}

void explain_whole_frame(const struct arq_segment *segment, struct packet_summary *summary)
{
    struct reader in = reader_of(segment->bytes, segment->length);
    struct arq_piece piece;
    uint8_t frame[FRAME_MAX_LENGTH];
    size_t length = 0;
    while (length == 0 && arq_read_piece(&in, &piece))
        length = body_unpack_whole(&piece, ARQ_CONTENT_FRAME, frame);
    if (length > 0)
        explain_frame(frame, length, summary);
}

/* ---- Peers ---- */

static const char *state_of(const struct peer *peer)
{
    if (peer->is_gone)
        return "gone";
    if (peer->session == SESSION_OPEN)
        return "connected";
    return isfinite(peer_neighbour(peer)->direct_at_s) && peer->timeouts_in_row == 0 ? "heard"
                                                                                     : "calling";
}

static json_t *explain_totals(const struct totals *totals)
{
    return json_pack("{sI sI sI sI sI sI}", "sent_bytes", (json_int_t)totals->sent_bytes,
                     "received_bytes", (json_int_t)totals->received_bytes, "packets",
                     (json_int_t)totals->packets, "retries", (json_int_t)totals->retries,
                     "timeouts", (json_int_t)totals->timeouts, "undelivered",
                     (json_int_t)totals->undelivered);
}

static json_t *explain_rate(const struct link_host *host, const struct rate_control *control,
                            double now_s)
{
    const struct arq_rate rate =
        control->best.spreading_factor > 0 ? control->best : working_calling_rate(host);
    return json_pack("{sb si sf so}", "adaptive", control->is_adaptive, "spreading_factor",
                     rate.spreading_factor, "bandwidth_khz",
                     working_rf(host, rate).bandwidth_hz / 1e3, "margin_db",
                     json_measured(round(10 * rate_margin_db(control, rate, now_s)) / 10));
}

/* Both ways. A call or a poll that gets no answer is a try too. */
static double recent_retry_share(const struct peer *peer, double now_s)
{
    const struct sender_counters *sent = &peer->sender.counters;
    const uint64_t timeouts = meter_recent(&peer->timeouts, now_s);
    const uint64_t again =
        meter_recent(&sent->retries, now_s) + meter_recent(&peer->repeats, now_s);
    const uint64_t all = meter_recent(&sent->packets, now_s) + meter_recent(&peer->segments, now_s);
    return all + timeouts > 0 ? (double)(again + timeouts) / (double)(all + timeouts) : NAN;
}

static json_t *explain_peer(struct addresses *addresses, const struct peer *peer, double now_s)
{
    const double age_s = isfinite(peer_neighbour(peer)->direct_at_s)
                             ? now_s - peer_neighbour(peer)->direct_at_s
                             : NAN;
    struct totals totals = {0};
    json_t *entry =
        json_pack("{ss ss so so so so sI sf sf}", "station", peer->callsign, "state",
                  state_of(peer), "age_s", json_measured(round(age_s * 1000) / 1000), "rssi_dbm",
                  json_measured(peer_neighbour(peer)->signal.rssi_dbm), "snr_db",
                  json_measured(peer_neighbour(peer)->signal.snr_db), "addresses",
                  addresses_report(addresses, peer, now_s), "queued_frames",
                  (json_int_t)arq_sender_frame_count(&peer->sender), "send_bytes_s",
                  round(meter_per_s(&peer->sender.counters.arrived, now_s)), "receive_bytes_s",
                  round(meter_per_s(&peer->received, now_s)));
    json_object_set_new(entry, "recent_retries_percent",
                        json_measured(round(100 * recent_retry_share(peer, now_s))));
    json_object_set_new(
        entry, "unanswered_s",
        json_measured(peer->unanswered > 0 ? floor(now_s - peer->unanswered_since_s) : NAN));
    if (addresses->peers->host->plan->adapts)
        json_object_update_new(entry, explain_rate(addresses->peers->host, &peer->rate, now_s));
    totals_add(&totals, peer);
    json_object_update_new(entry, explain_totals(&totals));
    return entry;
}

void explain_status(struct addresses *addresses, json_t *status, double now_s)
{
    const struct peer_table *peers = addresses->peers;
    struct totals totals = peers->forgotten;
    json_t *list = json_array();
    json_int_t silent = 0;
    for (size_t i = 0; i < peers->count; i++) {
        json_array_append_new(list, explain_peer(addresses, peers->all[i], now_s));
        totals_add(&totals, peers->all[i]);
        silent += peers->all[i]->unanswered > 0;
    }
    json_object_set_new(status, "peers", list);
    json_object_set_new(status, "arq", explain_totals(&totals));
    json_object_set_new(json_object_get(status, "arq"), "silent_peers", json_integer(silent));
}
