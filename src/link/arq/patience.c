#include "link/arq/patience.h"

#include <math.h>

enum {
    UNANSWERED_TURNS = 2,
    PAIR_WINDOW = 4,
};

void patience_timed_out(struct roster *roster, struct peer *peer, struct channel *channel,
                        double now_s)
{
    const bool is_pair = peer->session == SESSION_OPEN && roster_in_range(roster, now_s) <= 1 &&
                         !arq_channel_is_contested(channel, peer->key_out);
    const double widest = is_pair ? PAIR_WINDOW : CHANNEL_WIDEST_WINDOW;
    peer_timed_out(roster, peer, channel->slot_s, now_s);
    if (peer->timeouts_in_row == 0)
        return;
    if (peer_ready_at_s(peer) < now_s ||
        (arq_channel_is_contested(channel, peer->key_out) && !arq_channel_has_place(channel)))
        arq_channel_back_off(
            channel, (unsigned)fmin(widest, ldexp(is_pair ? 1 : 2, (int)peer->timeouts_in_row)),
            now_s);
}

/* Between two stations it is most likely the answer that was lost, and the next one makes up for
 * it. */
bool patience_goes_on_unanswered(struct roster *roster, struct peer *peer, double now_s)
{
    if (peer->timeouts_in_row >= UNANSWERED_TURNS || roster_in_range(roster, now_s) > 1)
        return false;
    peer_timed_out(roster, peer, 0, now_s);
    return true;
}
