#include "link/arq/roster.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "link/arq/timing.h"

#include <math.h>
#include <stdlib.h>

enum {
    IN_RANGE_FOR_S = 900,
};

/* ---- Sessions ---- */

static void forget_session(struct peer *peer)
{
    const uint32_t old_id = peer->own_id;
    while (peer->own_id == old_id)
        peer->own_id = 1 + (uint32_t)(random_fraction() * ARQ_ID_MASK);
    peer->session = SESSION_NONE;
    peer->its_id = 0;
    peer->key_out = peer_is_everyone(peer) ? arq_key(peer->own_id, 0) : 0;
    peer->named_at_s = peer->answered_at_s = -INFINITY;
    peer->has_capabilities = peer->knows_capabilities = false;
    peer->capabilities = (struct capabilities){0};
    arq_receiver_clear(&peer->receiver);
}

bool peer_is_everyone(const struct peer *peer)
{
    return peer->sender.is_broadcast;
}

const struct neighbour *peer_neighbour(const struct peer *peer)
{
    return neighbours_get(peer->sender.host->neighbours, peer->callsign);
}

void peer_restart(struct peer *peer, const char *why)
{
    arq_sender_restart(&peer->sender, why);
    forget_session(peer);
}

bool peer_has_business(const struct peer *peer)
{
    return peer->wants_hello || arq_sender_awaits_ack(&peer->sender) ||
           arq_sender_backlog(&peer->sender, ARQ_MIN_PACKET).packets > 0;
}

bool peer_send_note(struct peer *peer, const struct note *note)
{
    struct packet bytes;
    note_encode(note, &bytes);
    return arq_sender_add_note(&peer->sender, &bytes);
}

enum peer_support peer_supports(const struct peer *peer, enum peer_service service)
{
    if (peer->session == SESSION_OPEN && !peer->is_extended)
        return SUPPORT_TOO_OLD;
    if (!peer->has_capabilities)
        return SUPPORT_UNKNOWN;
    return peer->capabilities.services >> service & 1 ? SUPPORT_OFFERED : SUPPORT_NOT_OFFERED;
}

/* Whoever forgets anything draws a new ID, so no segment is taken twice or out of its place. */
bool peer_meet(struct peer *peer, const struct arq_names *names)
{
    const bool is_for_another_id = names->to_id != 0 && names->to_id != peer->own_id;
    if (peer->session != SESSION_NONE && (is_for_another_id || names->from_id != peer->its_id)) {
        struct problem why;
        problem_set(&why, "%s has restarted, and may not have it.", peer->callsign);
        peer_restart(peer, why.text);
    }
    if (names->to_id != 0 && names->to_id != peer->own_id)
        return false;
    peer->its_id = names->from_id;
    peer->key_out = arq_key(peer->own_id, peer->its_id);
    peer->key_in = arq_key(peer->its_id, peer->own_id);
    if (names->to_id != 0)
        peer->session = SESSION_OPEN;
    else if (peer->session == SESSION_NONE)
        peer->session = SESSION_HALF_OPEN;
    return names->to_id != 0;
}

/* ---- Peers ---- */

static void init_peer(struct peer *peer, struct link_host *host, const char *callsign)
{
    *peer = (struct peer){
        .modem = arq_slow_modem,
        .sender = {host, .is_broadcast = !callsign[0]},
        .greeted_at_s = -INFINITY,
        .served_at_s = -INFINITY,
        .gave_up_at_s = -INFINITY,
        .timed_out_at_s = -INFINITY,
        .paused_until_s = -INFINITY,
    };
    text_copy(peer->callsign, sizeof peer->callsign, callsign);
    forget_session(peer);
}

static void close_peer(struct peer *peer)
{
    arq_sender_close(&peer->sender);
    arq_receiver_clear(&peer->receiver);
}

void roster_init(struct roster *roster, struct link_host *host)
{
    roster->host = host;
    init_peer(&roster->everyone, host, "");
}

void roster_close(struct roster *roster)
{
    close_peer(&roster->everyone);
    for (size_t i = 0; i < roster->count; i++) {
        close_peer(roster->peers[i]);
        free(roster->peers[i]);
    }
    for (size_t i = 0; i < ROSTER_STREAMS; i++)
        follower_clear(&roster->streams[i].follower);
}

void roster_mend(struct roster *roster)
{
    for (size_t i = 0; i <= roster->count; i++) {
        struct peer *peer = i < roster->count ? roster->peers[i] : &roster->everyone;
        if (peer->sender.is_spoiled)
            peer_restart(peer, "the radio was down while it was on its way.");
    }
}

struct peer *roster_find(const struct roster *roster, const char *callsign)
{
    for (size_t i = 0; i < roster->count; i++)
        if (strcmp(roster->peers[i]->callsign, callsign) == 0)
            return roster->peers[i];
    return NULL;
}

struct peer *roster_find_key(const struct roster *roster, uint32_t key_in)
{
    for (size_t i = 0; i < roster->count; i++)
        if (roster->peers[i]->session != SESSION_NONE && roster->peers[i]->key_in == key_in)
            return roster->peers[i];
    return NULL;
}

void roster_capabilities_changed(struct roster *roster)
{
    for (size_t i = 0; i < roster->count; i++)
        roster->peers[i]->knows_capabilities = false;
}

void roster_introduce(const struct roster *roster, struct peer *peer)
{
    if (peer->is_extended && !peer->knows_capabilities)
        peer->knows_capabilities = peer_send_note(
            peer, &(struct note){NOTE_CAPABILITIES, .capabilities = roster->capabilities});
}

void totals_add(struct totals *totals, const struct peer *peer)
{
    const struct sender_counters *sent = &peer->sender.counters;
    totals->sent_bytes += sent->arrived.bytes;
    totals->received_bytes += peer->received.bytes;
    totals->packets += sent->packets;
    totals->retries += sent->retries;
    totals->timeouts += peer->timeouts;
    totals->undelivered += sent->undelivered;
}

/* A flood of callsigns displaces its own kind before a station that has really answered. */
static bool is_worth_less(const struct peer *one, const struct peer *other)
{
    if (one->answered_at_s != other->answered_at_s)
        return one->answered_at_s < other->answered_at_s;
    return peer_neighbour(one)->direct_at_s < peer_neighbour(other)->direct_at_s;
}

struct peer *roster_add(struct roster *roster, const char *callsign, const struct peer *keep)
{
    struct peer *peer = roster_find(roster, callsign);
    if (peer)
        return peer;
    if (roster->count < ROSTER_PEERS) {
        peer = roster->peers[roster->count++] = allocate(sizeof *peer);
    } else {
        for (size_t i = 0; i < roster->count; i++) {
            struct peer *each = roster->peers[i];
            if (each != keep && (!peer || is_worth_less(each, peer)) &&
                arq_sender_frame_count(&each->sender) == 0)
                peer = each;
        }
        if (!peer)
            return NULL;
        totals_add(&roster->forgotten, peer);
        close_peer(peer);
    }
    init_peer(peer, roster->host, callsign);
    return peer;
}

static bool is_in_range(const struct peer *peer, double now_s)
{
    return !peer->is_gone && now_s - peer_neighbour(peer)->direct_at_s < IN_RANGE_FOR_S;
}

size_t roster_in_range(const struct roster *roster, double now_s)
{
    size_t count = 0;
    for (size_t i = 0; i < roster->count; i++)
        count += is_in_range(roster->peers[i], now_s);
    return count;
}

/* With nobody in range it is the last one heard, so that its frames never pass for delivered. */
struct peer *roster_only_peer(const struct roster *roster, double now_s)
{
    struct peer *latest = NULL;
    if (roster_in_range(roster, now_s) > 1)
        return NULL;
    for (size_t i = 0; i < roster->count; i++) {
        struct peer *peer = roster->peers[i];
        if (is_in_range(peer, now_s))
            return peer;
        if (peer_neighbour(peer)->direct_at_s >
            (latest ? peer_neighbour(latest)->direct_at_s : -INFINITY))
            latest = peer;
    }
    return latest;
}

struct arq_modem roster_slowest(const struct roster *roster, const struct arq_modem *own,
                                double now_s)
{
    struct arq_modem slowest = *own;
    for (size_t i = 0; i < roster->count; i++)
        if (is_in_range(roster->peers[i], now_s) && roster->peers[i]->has_told_modem)
            slowest = arq_slower_modem(&slowest, &roster->peers[i]->modem);
    return slowest;
}

/* ---- Streams ---- */

struct stream *roster_find_stream(struct roster *roster, uint32_t key)
{
    for (size_t i = 0; i < ROSTER_STREAMS; i++)
        if (key != 0 && roster->streams[i].key == key)
            return &roster->streams[i];
    return NULL;
}

/* The same two stations' earlier one, else a free place, else the one that is silent longest. */
static struct stream *place_for(struct roster *roster, const char *from, const char *to)
{
    struct stream *oldest = roster->streams;
    for (struct stream *each = oldest; each < roster->streams + ROSTER_STREAMS; each++) {
        if (each->key == 0 ||
            (from[0] && strcmp(each->from, from) == 0 && strcmp(each->to, to) == 0))
            return each;
        if (each->heard_at_s < oldest->heard_at_s)
            oldest = each;
    }
    return oldest;
}

struct stream *roster_add_stream(struct roster *roster, uint32_t key, const char *from,
                                 const char *to, double now_s)
{
    struct stream *stream = roster_find_stream(roster, key);
    if (!stream) {
        stream = place_for(roster, from, to);
        follower_clear(&stream->follower);
    }
    stream->follower.is_broadcast = from[0] && !to[0];
    stream->key = key;
    stream->heard_at_s = now_s;
    text_copy(stream->from, sizeof stream->from, from);
    text_copy(stream->to, sizeof stream->to, to);
    return stream;
}

struct stream *roster_meet_stranger(struct roster *roster, uint32_t key,
                                    const struct packet *packet, double now_s)
{
    const struct stranger stranger = {key, arq_body_check(packet->bytes, packet->length)};
    for (size_t i = 0; i < ROSTER_STRANGERS; i++)
        if (key > ARQ_KEY_DIRECTION && (roster->strangers[i].key ^ key) <= ARQ_KEY_DIRECTION &&
            roster->strangers[i].check != stranger.check)
            return roster_add_stream(roster, key, "", "", now_s);
    roster->strangers[roster->strangers_seen++ % ROSTER_STRANGERS] = stranger;
    return NULL;
}
