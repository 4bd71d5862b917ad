#include "radio/access.h"

#include "base/random.h"

#include <math.h>

enum {
    QUICK_ANSWERS_TO_TRUST = 2,
    MAX_BACKOFF_SLOTS = 1000,
};

/* The slowest station to allow for is a Wio-E5 at 9600 baud, which talks in hex. */
static const double factory_byte_s = 10.0 / 9600;
static const double factory_turnaround_s = 0.04; /* TX DONE, RXLRPKT, and its host's reaction */
static const double factory_retune_s = 0.17;     /* RFCFG and its echo */

static const double burst_margin = 1.25;
static const double cycles_per_pause = 3; /* for them to notice the pause, and to answer in it */
static const double bursts_to_defer_for = 1.5;
static const double spare_share = 0.5;
static const double airtimes_before_spare = 2;
static const double slot_tolerance = 0.25;

static double factory_serial_s(const struct passage *packet)
{
    return (double)(2 * packet->length + 20) * factory_byte_s;
}

/* From one packet of a burst to the next, at most: the command, its echo, the air, TX DONE. */
static double cycle_s(const struct passage *packet, double serial_s)
{
    return 2 * serial_s + packet->airtime_s + factory_turnaround_s;
}

/* Long enough for the slowest relay to retune and send the packet. */
static double turn_s(const struct passage *packet)
{
    return factory_retune_s + cycle_s(packet, factory_serial_s(packet));
}

static bool defers(const struct access *access)
{
    return access->settings.holdoff_ms != 0;
}

static bool shares_bursts(const struct access *access)
{
    return defers(access) && access->settings.max_burst_s > 0;
}

void access_init(struct access *access)
{
    *access = (struct access){
        .heard_at_s = -INFINITY,
        .sent_at_s = -INFINITY,
        .deferring_since_s = NAN,
        .backoff_ends_s = NAN,
        .awaited_slot = NAN,
    };
}

void access_heard(struct access *access, const struct passage *packet, double now_s)
{
    const bool follows_ours = access->sent_at_s > access->heard_at_s;
    const double interval_s = now_s - access->heard_at_s;
    const double slowest_cycle_s = cycle_s(packet, factory_serial_s(packet));
    const double slow_answer_s =
        factory_serial_s(&access->sent) + factory_serial_s(packet) + packet->airtime_s;
    const bool is_quick = follows_ours && now_s - access->sent_at_s < slow_answer_s;

    access->quick_answers = is_quick ? access->quick_answers + 1 : 0;
    access->their_next_by_s = now_s;
    if (now_s < access->pause_ends_s)
        access->their_next_by_s += burst_margin * cycle_s(packet, packet->serial_s);
    else if (!follows_ours && interval_s < burst_margin * slowest_cycle_s)
        access->their_next_by_s += burst_margin * interval_s;

    access->heard_at_s = now_s;
    access->heard = *packet;
    access->pause_ends_s = 0;
    /* A relay's copy of our own packet comes first, and the answer follows that at once. */
    if (access->turns.of_relay == 0 || packet->length == access->answer_length)
        access->answer_due_s = 0;
    access->backoff_ends_s = NAN;
}

static bool is_in_burst(const struct access *access, double now_s)
{
    return access->sent_at_s > access->heard_at_s &&
           now_s - access->sent_at_s < factory_turnaround_s;
}

void access_sent(struct access *access, const struct passage *packet, double started_s,
                 double now_s)
{
    duty_charge(&access->duty, packet->airtime_s, now_s);
    if (!is_in_burst(access, started_s))
        access->burst_started_s = started_s;
    if (shares_bursts(access) && now_s - access->burst_started_s >= access->settings.max_burst_s)
        access->pause_ends_s =
            now_s + cycles_per_pause * (now_s - started_s + factory_turnaround_s);
    access->sent_interval_s = now_s - access->sent_at_s;
    access->sent_at_s = now_s;
    access->sent = *packet;
    access_end_wait(access);
}

void access_end_wait(struct access *access)
{
    access->deferring_since_s = access->backoff_ends_s = access->awaited_slot = NAN;
}

void access_expect_answer(struct access *access, const struct passage *answer)
{
    const double answer_s = factory_serial_s(&access->sent) + 2 * factory_retune_s +
                            cycle_s(answer, factory_serial_s(answer));
    /* If that looked like a burst, the other station first waits to see whether it goes on. */
    const double slowest_cycle_s = cycle_s(&access->sent, factory_serial_s(&access->sent));
    const double burst_s =
        access->sent_interval_s < burst_margin * slowest_cycle_s ? access->sent_interval_s : 0;
    const double relay_s = access->turns.of_relay * (turn_s(&access->sent) + turn_s(answer));
    access->answer_due_s = access->sent_at_s + burst_margin * (burst_s + answer_s) + relay_s;
    access->answer_length = answer->length;
}

double access_duty_wait_s(struct access *access, double airtime_s, enum priority priority,
                          double now_s)
{
    const double share =
        access->settings.duty_cycle_percent / 100 * (priority == PRIORITY_SPARE ? spare_share : 1);
    return share < 1 ? duty_wait_s(&access->duty, airtime_s, share * DUTY_WINDOW_S, now_s) : 0;
}

/* The station that has just sent is deaf until told to listen. Our own serial line buys it time. */
static double holdoff_s(const struct access *access, const struct passage *packet)
{
    if (!isnan(access->settings.holdoff_ms))
        return access->settings.holdoff_ms / 1000;
    if (access->quick_answers >= QUICK_ANSWERS_TO_TRUST && !access->split)
        return 0;
    const struct passage *heard = &access->heard;
    const double echo_left_s = fmax(0, factory_serial_s(heard) - heard->airtime_s);
    const double deaf_s =
        echo_left_s + factory_turnaround_s + (access->split ? factory_retune_s : 0);
    return deaf_s - heard->serial_s - packet->serial_s;
}

static double courtesy_wait_s(struct access *access, const struct passage *packet, double now_s)
{
    const double one_holdoff_s = fmax(0, holdoff_s(access, packet));
    double clear_at_s = access->heard_at_s + one_holdoff_s;
    if (shares_bursts(access))
        clear_at_s = fmax(clear_at_s, access->their_next_by_s);
    if (clear_at_s > now_s && isnan(access->deferring_since_s))
        access->deferring_since_s = now_s;

    /* A channel that never falls quiet must not silence us for ever. */
    const double patience_s = bursts_to_defer_for * access->settings.max_burst_s + one_holdoff_s;
    const double own_pause_ends_s = fmax(access->pause_ends_s, access->answer_due_s);
    return fmax(fmin(clear_at_s, access->deferring_since_s + patience_s), own_pause_ends_s) - now_s;
}

static double quiet_wait_s(const struct access *access, const struct passage *packet, double now_s)
{
    return fmax(access->heard_at_s, access->sent_at_s) + airtimes_before_spare * packet->airtime_s -
           now_s;
}

static double turn_wait_s(const struct access *access, const struct passage *packet, double now_s)
{
    if (!defers(access) || is_in_burst(access, now_s))
        return 0;
    return floor(random_fraction() * (access->turns.spread + 1)) * turn_s(packet);
}

static double backoff_wait_s(struct access *access, const struct passage *packet, double now_s)
{
    if (isnan(access->backoff_ends_s)) {
        const double chance =
            is_in_burst(access, now_s) ? 1 : (access->settings.persistence + 1) / 256.0;
        unsigned slots = 0;
        while (chance < 1 && slots < MAX_BACKOFF_SLOTS && random_fraction() >= chance)
            slots++;
        access->backoff_ends_s = now_s + turn_wait_s(access, packet, now_s) +
                                 slots * access->settings.slot_time_ms / 1000;
    }
    return access->backoff_ends_s - now_s;
}

/* The command is written ahead, so that the packet and not the command starts with the slot. */
static double slot_wait_s(struct access *access, const struct passage *packet, double wall_s)
{
    const double slot_s = access->settings.aloha_slot_s;
    const double slots = (wall_s + packet->serial_s) / slot_s;
    if (slots >= access->awaited_slot && slots - access->awaited_slot < slot_tolerance)
        return 0;
    access->awaited_slot = floor(slots) + 1;
    return (access->awaited_slot - slots) * slot_s;
}

double access_wait_s(struct access *access, const struct passage *packet, enum priority priority,
                     double now_s, double wall_s)
{
    double wait_s = access_duty_wait_s(access, packet->airtime_s, priority, now_s);
    if (wait_s <= 0 && defers(access) && priority == PRIORITY_SPARE)
        wait_s = quiet_wait_s(access, packet, now_s);
    if (wait_s <= 0 && defers(access))
        wait_s = courtesy_wait_s(access, packet, now_s);
    if (wait_s <= 0)
        wait_s = backoff_wait_s(access, packet, now_s);
    if (wait_s > 0)
        access->awaited_slot = NAN;
    else if (access->settings.aloha_slot_s > 0)
        wait_s = slot_wait_s(access, packet, wall_s);
    return fmax(0, wait_s);
}
