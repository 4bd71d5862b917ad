#include "link/arq/retry.h"

#include "base/clock.h"
#include "base/random.h"

#include <math.h>

/* In timeouts, one after the other. */
enum {
    TIMEOUTS_OF_THE_PRESENT = 3,
    TIMEOUTS_TO_PAUSE = 6,
    TIMEOUTS_TO_SHED = 12,
    TIMEOUTS_TO_GIVE_UP = 24,
    TIMEOUTS_WITH_LITTLE_AT_STAKE = 8,
};

enum {
    MAX_FUTILE_TURNS = 48,
    MAX_MODEM_FAILURES = 8,
    LONGEST_PAUSE_S = 3,
    LONGEST_PAUSE_SLOTS = 4, /* where that is longer */
    KEPT_BYTES = 2048,
};

void peer_give_up(struct peer *peer, enum drop_reason reason, const char *why)
{
    arq_sender_give_up(&peer->sender, reason, why);
    peer_restart(peer, why);
    peer->is_gone = true;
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

/* The queue is shared, so frames that cannot leave must not fill it. */
static void make_room_for_others(struct roster *roster, struct peer *peer, double now_s)
{
    struct problem why;
    if (roster_in_range(roster, now_s) == 0 || roster_only_peer(roster, now_s) == peer)
        return;
    problem_set(&why, "%s does not answer, and other stations need the room.", peer->callsign);
    arq_sender_shed(&peer->sender, KEPT_BYTES, why.text);
}

static double pause_s(const struct peer *peer, double slot_s)
{
    const double longest_s = fmax(LONGEST_PAUSE_S, LONGEST_PAUSE_SLOTS * slot_s);
    const int doublings = (int)peer->timeouts_in_row + (peer->is_gone ? 2 : 2 - TIMEOUTS_TO_PAUSE);
    return fmin(longest_s, ldexp(slot_s, doublings)) * (1 + random_fraction()) * 2 / 3;
}

void peer_timed_out(struct roster *roster, struct peer *peer, double slot_s, double now_s)
{
    const bool is_little = peer->is_gone || arq_sender_frame_count(&peer->sender) == 0;
    peer->timeouts++;
    /* A station that is heard has not gone: our packets have collided, or it cannot hear us. */
    if (peer_neighbour(peer)->direct_at_s > peer->timed_out_at_s &&
        peer->timeouts_in_row >= TIMEOUTS_OF_THE_PRESENT) {
        peer->timeouts_in_row = TIMEOUTS_OF_THE_PRESENT;
        peer->futile_turns++;
    } else {
        peer->timeouts_in_row++;
    }
    peer->timed_out_at_s = now_s;
    if (peer->timeouts_in_row >=
        (is_little ? TIMEOUTS_WITH_LITTLE_AT_STAKE : TIMEOUTS_TO_GIVE_UP)) {
        give_up(peer, "does not answer. Check that it runs, with the same RF settings, and try "
                      "loratnc ping.");
        return;
    }
    if (peer->timeouts_in_row >= TIMEOUTS_TO_SHED)
        make_room_for_others(roster, peer, now_s);
    if (peer->timeouts_in_row >= TIMEOUTS_TO_PAUSE || peer->is_gone)
        peer->paused_until_s = now_s + pause_s(peer, slot_s);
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
    peer->timeouts_in_row = 0;
    peer->paused_until_s = -INFINITY;
    if (has_news)
        peer->futile_turns = 0;
}

double peer_ready_at_s(const struct peer *peer)
{
    return peer->paused_until_s;
}
