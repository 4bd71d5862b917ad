#include "link/arq/patience.h"

#include "base/random.h"

#include <math.h>

/* In timeouts, one after the other. */
enum {
    UNANSWERED_TURNS = 2,
    FAILURES_OF_THE_PRESENT = 3,
    FAILURES_TO_PAUSE = 6,
    FAILURES_TO_SHED = 12,
    FAILURES_TO_GIVE_UP = 24,
    FAILURES_WITH_LITTLE_AT_STAKE = 8,
};

enum {
    MAX_FUTILE_TURNS = 48,
    MAX_MODEM_FAILURES = 8,
    LONGEST_PAUSE_S = 3,
    LONGEST_PAUSE_SLOTS = 4, /* where that is longer */
    KEPT_BYTES = 2048,
    PAIR_WINDOW = 4,
};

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

static double pause_s(const struct peer *peer, const struct channel *channel)
{
    const double longest_s = fmax(LONGEST_PAUSE_S, LONGEST_PAUSE_SLOTS * channel->slot_s);
    const int doublings = (int)peer->failures + (peer->is_gone ? 2 : 2 - FAILURES_TO_PAUSE);
    const double doubled_s = ldexp(channel->slot_s, doublings);
    return fmin(longest_s, doubled_s) * (1 + random_fraction()) * 2 / 3;
}

/* A station that is heard has not gone: our requests have collided, or it cannot hear us. */
static void excuse_if_heard(struct peer *peer, double now_s)
{
    if (peer->heard_at_s > peer->timed_out_at_s && peer->failures >= FAILURES_OF_THE_PRESENT) {
        peer->failures = FAILURES_OF_THE_PRESENT - 1;
        peer->futile_turns++;
    }
    peer->timed_out_at_s = now_s;
}

/* On a busy channel, about every other request of a newcomer collides. */
static bool counts_as_failure(const struct peer *peer, const struct channel *channel)
{
    return peer->failures < FAILURES_OF_THE_PRESENT || !arq_channel_is_used_by_others(channel) ||
           peer->timeouts % 2 == 0;
}

void patience_timed_out(struct roster *roster, struct peer *peer, struct channel *channel,
                        double now_s)
{
    const bool is_little = peer->is_gone || arq_sender_frame_count(&peer->sender) == 0;
    const bool is_pair = peer->session == SESSION_OPEN && roster_in_range(roster, now_s) <= 1 &&
                         !arq_channel_is_contested(channel, peer->key_out);
    const double widest = is_pair ? PAIR_WINDOW : CHANNEL_WIDEST_WINDOW;
    peer->timeouts++;
    excuse_if_heard(peer, now_s);
    peer->failures += counts_as_failure(peer, channel);
    if (peer->failures >= (is_little ? FAILURES_WITH_LITTLE_AT_STAKE : FAILURES_TO_GIVE_UP)) {
        give_up(peer, "does not answer. Check that it runs, with the same RF settings, and try "
                      "loratnc ping.");
        return;
    }
    if (peer->failures >= FAILURES_TO_SHED)
        make_room_for_others(roster, peer, now_s);
    if (peer->failures >= FAILURES_TO_PAUSE || peer->is_gone)
        peer->paused_until_s = now_s + pause_s(peer, channel);
    if (peer->paused_until_s < now_s ||
        (arq_channel_is_contested(channel, peer->key_out) && !arq_channel_has_place(channel)))
        arq_channel_back_off(
            channel, (unsigned)fmin(widest, ldexp(is_pair ? 1 : 2, (int)peer->failures)), now_s);
}

/* Between two stations it is most likely the answer that was lost, and the next one makes up for
 * it. */
bool patience_goes_on_unanswered(const struct roster *roster, struct peer *peer, double now_s)
{
    if (peer->failures >= UNANSWERED_TURNS || roster_in_range(roster, now_s) > 1)
        return false;
    peer->timeouts++;
    peer->failures++;
    return true;
}

void patience_modem_failed(struct peer *peer)
{
    if (++peer->failures >= MAX_MODEM_FAILURES)
        peer_give_up(peer, DROP_MODEM_FAILED, "the modem kept failing on it.");
}

void patience_check_progress(struct peer *peer)
{
    if (peer->futile_turns >= MAX_FUTILE_TURNS)
        give_up(peer, "is heard, but no data gets there. Try a higher spreading_factor, or better "
                      "antennas.");
}
