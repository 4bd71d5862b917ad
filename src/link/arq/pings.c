#include "link/arq/pings.h"

#include "base/text.h"
#include "config/callsign.h"

#include <math.h>

static void stop(struct ping *ping)
{
    if (ping->done)
        timer_stop(&ping->end);
    ping->done = NULL;
}

static void on_end(void *owner)
{
    const struct ping ping = *(struct ping *)owner;
    stop(owner);
    ping.done(ping.owner, &ping.result);
}

bool pings_start(struct pings *pings, struct peer *peer, const struct ping *wanted,
                 double timeout_s)
{
    struct ping *ping = pings->all;
    while (ping->done)
        if (++ping == pings->all + MAX_PINGS)
            return false;
    *ping = (struct ping){wanted->done, wanted->owner, .number = ++pings->last_number,
                          .asked_at_s = clock_now_s(),
                          .result = {DROP_UNDELIVERED, NAN, signal_unmeasured, signal_unmeasured}};
    text_copy(ping->callsign, sizeof ping->callsign, peer->callsign);
    timer_init(&ping->end, on_end, ping);
    timer_start(&ping->end, timeout_s);
    peer_send_note(peer, &(struct note){NOTE_PING, .ping_number = ping->number});
    peer->paused_until_s = -INFINITY;
    return true;
}

void pings_hear(struct pings *pings, struct peer *from, const struct note *note,
                const struct signal_report *signal)
{
    if (note->type == NOTE_PING) {
        peer_send_note(
            from, &(struct note){NOTE_PONG, .ping_number = note->ping_number, .signal = *signal});
        return;
    }
    for (struct ping *ping = pings->all; ping < pings->all + MAX_PINGS; ping++) {
        if (!ping->done || ping->number != note->ping_number ||
            !callsign_equal(ping->callsign, from->callsign))
            continue;
        ping->result = (struct ping_result){DROP_NONE, clock_now_s() - ping->asked_at_s,
                                            note->signal, *signal};
        timer_start(&ping->end, 0);
    }
}

void pings_forget(struct pings *pings, const void *owner)
{
    for (size_t i = 0; i < MAX_PINGS; i++)
        if (pings->all[i].owner == owner)
            stop(&pings->all[i]);
}

void pings_close(struct pings *pings)
{
    for (size_t i = 0; i < MAX_PINGS; i++)
        stop(&pings->all[i]);
}
