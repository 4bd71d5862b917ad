#include "link/arq/peer_table.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "config/callsign.h"
#include "link/arq/timing.h"

#include <assert.h>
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
    peer->membership.state = MEMBER_IDLE;
    peer->membership.lacks = 0;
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

struct arq_names peer_names(const struct peer *peer)
{
    struct arq_names names = {.from_id = peer->own_id,
                              .to_id = peer->its_id,
                              .is_alone = peer->calls_all,
                              .is_extended = true,
                              .repairs = peer->repairs};
    text_copy(names.from, sizeof names.from, peer->sender.host->station->typed_callsign);
    text_copy(names.to, sizeof names.to, peer->callsign);
    return names;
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
        .modem = callsign[0] ? arq_slowest_modem(host) : (struct arq_modem){0},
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

void peers_init(struct peer_table *peers, struct link_host *host)
{
    peers->host = host;
    network_key_init(&peers->key, host);
    init_peer(&peers->everyone, host, "");
}

void peers_close(struct peer_table *peers)
{
    close_peer(&peers->everyone);
    for (size_t i = 0; i < peers->count; i++) {
        close_peer(peers->all[i]);
        free(peers->all[i]);
    }
    network_key_close(&peers->key);
    streams_close(&peers->streams);
}

void peers_mend(struct peer_table *peers)
{
    for (size_t i = 0; i <= peers->count; i++) {
        struct peer *peer = i < peers->count ? peers->all[i] : &peers->everyone;
        if (peer->sender.is_spoiled)
            peer_restart(peer, "the radio was down while it was on its way.");
    }
}

struct peer *peers_find(const struct peer_table *peers, const char *callsign)
{
    for (size_t i = 0; i < peers->count; i++)
        if (callsign_equal(peers->all[i]->callsign, callsign))
            return peers->all[i];
    return NULL;
}

struct peer *peers_find_key(const struct peer_table *peers, uint32_t key_in)
{
    for (size_t i = 0; i < peers->count; i++)
        if (peers->all[i]->session != SESSION_NONE && peers->all[i]->key_in == key_in)
            return peers->all[i];
    return NULL;
}

void peers_capabilities_changed(struct peer_table *peers)
{
    for (size_t i = 0; i < peers->count; i++)
        peers->all[i]->knows_capabilities = false;
}

void peers_introduce(const struct peer_table *peers, struct peer *peer)
{
    if (peer->is_extended && !peer->knows_capabilities)
        peer->knows_capabilities = peer_send_note(
            peer, &(struct note){NOTE_CAPABILITIES, .capabilities = peers->capabilities});
}

void totals_add(struct totals *totals, const struct peer *peer)
{
    const struct sender_counters *sent = &peer->sender.counters;
    totals->sent_bytes += sent->arrived.total;
    totals->received_bytes += peer->received.total;
    totals->packets += sent->packets.total;
    totals->retries += sent->retries.total;
    totals->timeouts += peer->timeouts.total;
    totals->undelivered += sent->undelivered;
}

/* A flood of callsigns displaces its own kind before a station that has really answered. */
static bool is_worth_less(const struct peer *one, const struct peer *other)
{
    if (one->answered_at_s != other->answered_at_s)
        return one->answered_at_s < other->answered_at_s;
    return peer_neighbour(one)->direct_at_s < peer_neighbour(other)->direct_at_s;
}

struct peer *peers_add(struct peer_table *peers, const char *callsign, const struct peer *keep)
{
    struct peer *peer = peers_find(peers, callsign);
    if (peer)
        return peer;
    if (peers->count < MAX_PEERS) {
        peer = peers->all[peers->count++] = allocate(sizeof *peer);
    } else {
        for (size_t i = 0; i < peers->count; i++) {
            struct peer *each = peers->all[i];
            assert(each);
            if (each != keep && (!peer || is_worth_less(each, peer)) &&
                arq_sender_frame_count(&each->sender) == 0)
                peer = each;
        }
        if (!peer)
            return NULL;
        totals_add(&peers->forgotten, peer);
        close_peer(peer);
        peers->key.forgot_at = peers->key.stamp.count;
    }
    init_peer(peer, peers->host, callsign);
    peer->trust.echoes_from = peers->key.forgot_at + 1;
    return peer;
}

bool peer_is_in_range(const struct peer *peer, double now_s)
{
    return !peer->is_gone && now_s - peer_neighbour(peer)->direct_at_s < IN_RANGE_FOR_S;
}

size_t peers_in_range(const struct peer_table *peers, double now_s)
{
    size_t count = 0;
    for (size_t i = 0; i < peers->count; i++)
        count += peer_is_in_range(peers->all[i], now_s);
    return count;
}

/* One that has merely been idle is worth a call, unless it is of a kind that is never polled. */
bool peer_is_there(const struct peer *peer, double now_s)
{
    return peer_is_in_range(peer, now_s) ||
           (peer->is_extended && !peer->is_gone && !peer->is_silent &&
            isfinite(peer_neighbour(peer)->direct_at_s));
}

struct arq_modem peers_slowest(const struct peer_table *peers, const struct arq_modem *own,
                               double now_s)
{
    struct arq_modem slowest = *own;
    for (size_t i = 0; i < peers->count; i++)
        if (peer_is_in_range(peers->all[i], now_s) && peers->all[i]->has_told_modem)
            slowest = arq_slower_modem(&slowest, &peers->all[i]->modem);
    return slowest;
}
