#include "link/arq/retry.h"

#include "base/clock.h"
#include "base/random.h"

#include <math.h>

/* In timeouts, one after the other. */
enum {
    TIMEOUTS_OF_THE_PRESENT = 3,
    TIMEOUTS_OF_THE_SILENT = 10, /* twice that while it is heard */
    TIMEOUTS_TO_GIVE_UP = 24,
    TIMEOUTS_WITH_LITTLE_AT_STAKE = 8,
};

enum {
    MAX_FUTILE_TURNS = 48,
    MAX_MODEM_FAILURES = 8,
    PAUSE_S = 3,
    PAUSE_SLOTS = 4, /* where that is longer */
    SLOTS_BETWEEN_ABSENT = 12,
};

void peer_give_up(struct peer *peer, enum drop_reason reason, const char *why)
{
    arq_sender_give_up(&peer->sender, reason, why);
    peer_restart(peer, why);
    peer->is_gone = peer->is_silent = true;
    peer->gave_up_at_s = clock_now_s();
    peer->wants_hello = false;
    peer->timeouts_in_row = peer->modem_failures = peer->futile_turns = 0;
    peer->paused_until_s = -INFINITY;
    peer->sender.host->services->wake(peer->sender.host); /* for the frames that are held back */
}

static void give_up(struct peer *peer, const char *trouble)
{
    struct problem why;
    problem_set(&why, "%s %s", peer->callsign, trouble);
    peer_give_up(peer, DROP_UNDELIVERED, why.text);
}

static double pause_s(double slot_s)
{
    return fmax(PAUSE_S, PAUSE_SLOTS * slot_s) * (1 + random_fraction()) * 2 / 3;
}

/* However many stations are absent, calling them leaves most of the time to those that are not. */
static void pause_absent(struct peer_table *peers, const struct peer *called, double slot_s,
                         double now_s)
{
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *peer = peers->all[i];
        if (peer != called && peer_is_absent(peer, now_s) && peer_has_business(peer))
            peer->paused_until_s =
                fmax(peer->paused_until_s, now_s + SLOTS_BETWEEN_ABSENT * slot_s);
    }
}

void peer_timed_out(struct peer_table *peers, struct peer *peer, double slot_s, double now_s)
{
    const bool is_heard = peer_neighbour(peer)->direct_at_s > peer->timed_out_at_s;
    meter_add(&peer->timeouts, 1, now_s);
    if (peer->unanswered == 0)
        peer->unanswered_since_s = now_s;
    peer->timed_out_at_s = now_s;
    peer->is_silent =
        ++peer->unanswered >= (is_heard ? 2 : 1) * TIMEOUTS_OF_THE_SILENT || peer->is_silent;
    /* A station that is heard has not gone: our packets have collided, or it cannot hear us. */
    if (is_heard && peer->timeouts_in_row >= TIMEOUTS_OF_THE_PRESENT) {
        peer->timeouts_in_row = TIMEOUTS_OF_THE_PRESENT;
        peer->futile_turns++;
    } else {
        peer->timeouts_in_row++;
    }
    if (peer_is_absent(peer, now_s))
        pause_absent(peers, peer, slot_s, now_s);
    const bool has_frames = arq_sender_frame_count(&peer->sender) > 0 || peer->membership.is_owed;
    if (has_frames && !peer->is_gone ? peer->timeouts_in_row >= TIMEOUTS_TO_GIVE_UP
                                     : peer->timeouts_in_row >= TIMEOUTS_WITH_LITTLE_AT_STAKE ||
                                           (!has_frames && peer->is_silent))
        give_up(peer, "does not answer. Check that it runs, with the same RF settings, and try "
                      "loratnc ping.");
    else if (peer->is_silent)
        peer->paused_until_s = now_s + pause_s(slot_s);
}

void peer_modem_failed(struct peer *peer)
{
    if (++peer->modem_failures >= MAX_MODEM_FAILURES)
        peer_give_up(peer, DROP_MODEM_FAILED, "the modem kept failing on it.");
}

void peer_turn_ended(struct peer *peer, bool was_a_try)
{
    peer->modem_failures = 0;
    peer->futile_turns += (was_a_try || peer->wants_hello) && !peer_is_everyone(peer);
    if (peer->futile_turns >= MAX_FUTILE_TURNS)
        give_up(peer, "is heard, but no data gets there. Try a higher spreading_factor, or better "
                      "antennas.");
}

void peer_heard(struct peer *peer, double now_s)
{
    struct table *neighbours = peer->sender.host->neighbours;
    neighbour_note_path(neighbours_put(neighbours, peer->callsign, now_s), 0, now_s, 0);
    peer->is_gone = false;
}

void peer_answered(struct peer *peer, bool has_news, double now_s)
{
    peer->answered_at_s = now_s;
    peer->timeouts_in_row = peer->unanswered = 0;
    peer->is_silent = false;
    peer->paused_until_s = -INFINITY;
    if (has_news)
        peer->futile_turns = 0;
}

bool peer_is_absent(const struct peer *peer, double now_s)
{
    return !peer_is_everyone(peer) && (peer->is_silent || !peer_is_in_range(peer, now_s));
}

double peer_ready_at_s(const struct peer *peer)
{
    return peer->paused_until_s;
}
