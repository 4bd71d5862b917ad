#include "radio/access.h"

#include "base/random.h"

#include <math.h>

enum {
    QUICK_ANSWERS_TO_TRUST = 2,
    MAX_BACKOFF_SLOTS = 1000,
};

static const double burst_gap_s = 0.04; /* a packet that follows ours sooner goes on with it */
static const double burst_margin = 1.25;
static const double cycles_per_pause = 3; /* for them to notice the pause, and to answer in it */
static const double bursts_to_defer_for = 1.5;
static const double airtimes_before_spare = 2;
static const double slot_tolerance = 0.25;

/* Long enough for the slowest relay to retune and send the packet. */
static double turn_s(const struct packet_timing *slowest)
{
    return slowest->retune_s + slowest->cycle_s;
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

void access_configure(struct access *access, const struct access_settings *settings)
{
    access->settings = *settings;
}

void access_set_plan(struct access *access, const struct rf_plan *plan)
{
    access->split = plan->sends && plan->listens && !ltnc_lora_equal(&plan->send, &plan->listen);
    access->turns = plan->turns;
}

void access_set_persistence(struct access *access, uint8_t persistence)
{
    access->settings.persistence = persistence;
}

void access_set_slot_time(struct access *access, double slot_time_ms)
{
    access->settings.slot_time_ms = slot_time_ms;
}

void access_heard(struct access *access, const struct timed_packet *packet, const struct packet_summary *summary, double now_s)
{
    (void)summary;
    const bool follows_ours = access->sent_at_s > access->heard_at_s;
    const double interval_s = now_s - access->heard_at_s;
    const double slowest_cycle_s = packet->slowest.cycle_s;
    const double slow_answer_s =
        access->sent.slowest.report_s + packet->slowest.lead_s + packet->own.airtime_s;
    const bool is_quick = follows_ours && now_s - access->sent_at_s < slow_answer_s;

    access->quick_answers = is_quick ? access->quick_answers + 1 : 0;
    access->their_next_by_s = now_s;
    if (now_s < access->pause_ends_s)
        access->their_next_by_s += burst_margin * fmax(packet->own.cycle_s, 2 * packet->own.lead_s + packet->own.airtime_s + burst_gap_s);
    else if (!follows_ours && interval_s < burst_margin * slowest_cycle_s)
        access->their_next_by_s += burst_margin * interval_s;

    access->heard_at_s = now_s;
    access->heard = *packet;
    access->pause_ends_s = 0;
    /* A relay's copy of our own packet comes first, and the answer follows that at once. */
    if (access->turns.of_relay == 0 || packet->own.length == access->answer_length)
        access->answer_due_s = 0;
    access->backoff_ends_s = NAN;
}

static bool is_in_burst(const struct access *access, double now_s)
{
    return access->sent_at_s > access->heard_at_s &&
           now_s - access->sent_at_s < burst_gap_s;
}

void access_sent(struct access *access, const struct timed_packet *packet, double started_s,
                 double now_s)
{
    if (!is_in_burst(access, started_s))
        access->burst_started_s = started_s;
    if (shares_bursts(access) && now_s - access->burst_started_s >= access->settings.max_burst_s)
        access->pause_ends_s =
            now_s + cycles_per_pause * (now_s - started_s + burst_gap_s);
    access->sent_interval_s = now_s - access->sent_at_s;
    access->sent_at_s = now_s;
    access->sent = *packet;
    access_end_wait(access);
}

void access_end_wait(struct access *access)
{
    access->deferring_since_s = access->backoff_ends_s = access->awaited_slot = NAN;
}

void access_expect_answer(struct access *access, const struct packet_timing *answer)
{
    const double answer_s = access->sent.slowest.report_s + 2 * answer->retune_s + answer->cycle_s;
    /* If that looked like a burst, the other station first waits to see whether it goes on. */
    const double slowest_cycle_s = access->sent.slowest.cycle_s;
    const double burst_s =
        access->sent_interval_s < burst_margin * slowest_cycle_s ? access->sent_interval_s : 0;
    const double relay_s = access->turns.of_relay * (turn_s(&access->sent.slowest) + turn_s(answer));
    access->answer_due_s = access->sent_at_s + burst_margin * (burst_s + answer_s) + relay_s;
    access->answer_length = answer->length;
}

/* The station that has just sent is deaf until told to listen. Our own serial line buys it time. */
static double holdoff_s(const struct access *access, const struct timed_packet *packet)
{
    if (!isnan(access->settings.holdoff_ms))
        return access->settings.holdoff_ms / 1000;
    if (access->quick_answers >= QUICK_ANSWERS_TO_TRUST && !access->split)
        return 0;
    const struct timed_packet *heard = &access->heard;
    const double deaf_s = heard->slowest.deaf_s + (access->split ? heard->slowest.retune_s : 0);
    return deaf_s - heard->own.report_s - packet->own.lead_s;
}

static double courtesy_wait_s(struct access *access, const struct timed_packet *packet, double now_s)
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

static double quiet_wait_s(const struct access *access, const struct timed_packet *packet, double now_s)
{
    return fmax(access->heard_at_s, access->sent_at_s) + airtimes_before_spare * packet->own.airtime_s -
           now_s;
}

static double turn_wait_s(const struct access *access, const struct timed_packet *packet, double now_s)
{
    if (!defers(access) || is_in_burst(access, now_s))
        return 0;
    return floor(random_fraction() * (access->turns.spread + 1)) * turn_s(&packet->slowest);
}

static double backoff_wait_s(struct access *access, const struct timed_packet *packet, double now_s)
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
static double slot_wait_s(struct access *access, const struct timed_packet *packet, double wall_s)
{
    const double slot_s = access->settings.aloha_slot_s;
    const double slots = (wall_s + packet->own.lead_s) / slot_s;
    if (slots >= access->awaited_slot && slots - access->awaited_slot < slot_tolerance)
        return 0;
    access->awaited_slot = floor(slots) + 1;
    return (access->awaited_slot - slots) * slot_s;
}

double access_wait_s(struct access *access, const struct access_request *request)
{
    const struct timed_packet *packet = &request->packet;
    const double now_s = request->now_s, wall_s = request->wall_s;
    double wait_s = 0;
    if (defers(access) && request->priority == PRIORITY_SPARE)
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
