#include "radio/access.h"

#include "base/random.h"

#include <assert.h>
#include <math.h>

enum {
    QUIET_S = 4, /* after which nobody is still answering */
    CARRIER_SLOTS = 32,
    WIDEST_WINDOW = 32,
    GAPS_TO_FORGET = 12,
    LONE_TXOP_S = 4,
    FEW_CONTENDERS = 2, /* as along a chain of relays */
    MAX_PERSISTENCE_SLOTS = 1000,
    USUAL_SLOT_TIME_MS = 100,
};

static const double first_window_s = 0.1;
static const double pause_per_contender = 0.1; /* of the time that the channel was held */
static const double bursts_to_defer_for = 1.5;
static const double airtimes_before_spare = 2;
static const double margin = 1.25;
static const double instant_s = 1e-6;

const struct access_settings access_defaults = {
    .slot_time_ms = NAN, .holdoff_ms = NAN, .max_burst_s = 30, .persistence = PERSISTENCE_AUTO};

void access_init(struct access *access)
{
    *access = (struct access){.active_at_s = -INFINITY, .carrier_at_s = -INFINITY};
    guess_init(&access->guess);
}

void access_tune(struct access *access, const struct rf_plan *plan, struct packet_timing shortest,
                 struct packet_timing longest, bool senses_carrier)
{
    struct access_terms *terms = &access->terms;
    terms->is_split = plan->sends && plan->listens && !ltnc_lora_equal(&plan->send, &plan->listen);
    terms->turns = plan->turns;
    terms->shortest = shortest;
    terms->longest = longest;
    terms->senses_carrier = senses_carrier;
}

static bool holds_off(const struct access *access)
{
    return access->terms.settings.holdoff_ms != 0;
}

/* ---- What happens on the channel ---- */

static void note(struct access *access, const struct channel_claim *claim, double began_s,
                 double ended_s)
{
    nav_note(&access->nav, claim, began_s, ended_s);
    access->may_be_query = claim->is_for_everyone || !claim->is_stated;
    access->active_at_s = ended_s;
    access->awaited_slot = 0;
}

void access_heard(struct access *access, const struct timed_packet *packet,
                  const struct channel_claim *claim, double ended_s, double now_s)
{
    const double began_s = ended_s - packet->own.airtime_s - packet->own.lead_s;
    if (claim->is_stated) {
        note(access, claim, began_s, ended_s);
        return;
    }
    const double duration_s = guess_heard(&access->guess, &access->terms, packet, now_s);
    if (holds_off(access))
        note(access, &(struct channel_claim){.duration_s = duration_s}, began_s, now_s);
    /* A relay's copy of our own packet comes first, and the answer follows that at once. */
    if (access->terms.turns.of_relay == 0 || packet->own.length == access->answer_length)
        access->answer_due_s = 0;
}

void access_sent(struct access *access, const struct timed_packet *packet,
                 const struct channel_claim *claim, double started_s, double now_s)
{
    struct channel_claim guessed = {0};
    if (!claim->is_stated)
        guessed.duration_s = guess_sent(&access->guess, &access->terms, packet, started_s, now_s);
    note(access, claim->is_stated ? claim : &guessed, started_s, now_s);
    access_end_wait(access);
}

/* Long enough for the slowest relay to retune and send the packet. */
static double relay_turn_s(const struct packet_timing *slowest)
{
    return slowest->retune_s + slowest->cycle_s;
}

void access_expect_answer(struct access *access, const struct packet_timing *answer)
{
    const struct burst *sent = &access->guess.sent;
    const struct packet_timing *question = &sent->last.slowest;
    const double answer_s = question->report_s + 2 * answer->retune_s + answer->cycle_s;
    const double relay_s =
        access->terms.turns.of_relay * (relay_turn_s(question) + relay_turn_s(answer));
    /* After a burst, the other station first waits to see whether it goes on. */
    access->answer_due_s = sent->last_at_s + margin * (sent->interval_s + answer_s) + relay_s;
    access->answer_length = answer->length;
}

double access_answer_s(const struct access *access, const struct packet_timing *question,
                       const struct packet_timing *answer)
{
    return guess_answer_s(&access->terms, question, answer);
}

/* ---- TXOPs, and the pause after each ---- */

static double held_s(const struct txop *txop)
{
    return txop->until_s - txop->began_s;
}

static double first_window(double slot_s)
{
    return fmax(1, floor(first_window_s / slot_s));
}

/* What a holder that is alone leaves to newcomers. */
static double gap_s(const struct contention *contention)
{
    return first_window(contention->slot_s) * contention->slot_s;
}

/*
 * A holder that has let twice its pause go by has nothing more to send. Pairs are remembered for
 * longer, since newcomers come together and the others are still backing off.
 */
static size_t count_contenders(const struct access *access, const struct contention *contention,
                               double now_s)
{
    const struct nav *nav = &access->nav;
    const double idle_s = nav_idle_s(nav, now_s);
    size_t count = nav->count;
    for (size_t assumed = SIZE_MAX; count < assumed;) {
        assumed = count;
        count = 0;
        for (const struct txop *each = nav->txops; each < nav->txops + nav->count; each++)
            count += each->holder != contention->holder &&
                     idle_s - each->idle_at_s <
                         2 * pause_per_contender * (double)assumed * held_s(each) +
                             (each->is_for_everyone ? 0 : GAPS_TO_FORGET * gap_s(contention));
    }
    return count;
}

struct channel_view access_view(const struct access *access, const struct contention *contention,
                                double now_s)
{
    const struct txop *txop = nav_txop(&access->nav, contention->holder);
    const size_t contenders = count_contenders(access, contention, now_s);
    const bool is_held = txop && now_s < txop->until_s + contention->slot_s;
    const double turns = contenders <= FEW_CONTENDERS ? 2 : 1;
    return (struct channel_view){
        .others_until_s = nav_others_until_s(&access->nav, contention->holder),
        .txop_s = contenders > 0 ? turns * contention->turn_s
                                 : fmax(LONE_TXOP_S, turns * contention->turn_s),
        .held_s = is_held ? now_s - txop->began_s : 0,
        .contenders = contenders,
    };
}

/*
 * On the idle clock. The first part lets newcomers in. The second grows with the time that was
 * held, so all contenders come to equal airtime.
 */
static double pause_ends_s(const struct access *access, const struct contention *contention,
                           double now_s)
{
    const struct txop *txop = nav_txop(&access->nav, contention->holder);
    if (!txop)
        return -INFINITY;
    const double newcomers_s = (gap_s(contention) + contention->yields * contention->slot_s) *
                               fmin(1, held_s(txop) / contention->turn_s);
    const double contenders = (double)count_contenders(access, contention, now_s);
    return txop->idle_at_s + newcomers_s + pause_per_contender * contenders * held_s(txop);
}

/* ---- Deferring and backing off ---- */

static bool is_quiet(const struct access *access, double now_s)
{
    return now_s - access->active_at_s >= QUIET_S;
}

/* Until the channel is free. Guesses and carriers that never end must not silence us for ever. */
static double deferral_s(struct access *access, struct backoff *backoff, enum carrier carrier,
                         double now_s)
{
    const struct access_terms *terms = &access->terms;
    if (backoff->state == BACKOFF_IDLE) {
        backoff->state = BACKOFF_DEFERRING;
        backoff->since_s = now_s;
    }
    if (carrier == CARRIER_BUSY && holds_off(access))
        access->active_at_s = access->carrier_at_s = now_s;

    const double busy_until_s =
        fmax(access->nav.guessed_until_s, access->carrier_at_s + terms->shortest.cycle_s);
    const double stated_until_s = nav_stated_until_s(&access->nav);
    if (busy_until_s <= now_s || stated_until_s > now_s)
        backoff->since_s = now_s;
    const double longest_s =
        fmax(bursts_to_defer_for * terms->settings.max_burst_s,
             fmax(terms->settings.holdoff_ms / 1000, margin * terms->longest.cycle_s));
    return fmax(stated_until_s, fmin(busy_until_s, backoff->since_s + longest_s)) - now_s;
}

static void start_counting(const struct access *access, struct backoff *backoff, double drawn_s,
                           double now_s)
{
    backoff->state = BACKOFF_COUNTING;
    backoff->drawn_at_idle_s = nav_idle_s(&access->nav, now_s);
    backoff->drawn_at_s = now_s;
    backoff->drawn_s = drawn_s;
}

/* The idle time that is left of a back-off, and of a pause that runs beside it. */
static double count_down_s(const struct access *access, struct backoff *backoff,
                           double pause_until_s, double now_s)
{
    const double idle_s = nav_idle_s(&access->nav, now_s);
    backoff->drawn_at_idle_s = fmin(backoff->drawn_at_idle_s, idle_s);
    const double left_s = fmax(backoff->drawn_at_idle_s + backoff->drawn_s, pause_until_s) - idle_s;
    return left_s < instant_s ? 0 : left_s;
}

/* Stations whose counts ran out during one packet would all start at its end, so they draw again.
 */
static double wait_for_channel_s(struct access *access, struct backoff *backoff,
                                 enum carrier carrier, double now_s)
{
    const double wait_s = deferral_s(access, backoff, carrier, now_s);
    if (wait_s > 0 && backoff->state == BACKOFF_COUNTING &&
        count_down_s(access, backoff, -INFINITY, now_s) == 0)
        backoff->state = BACKOFF_DEFERRING;
    return wait_s;
}

static bool has_deferred_too_long(const struct access *access, double now_s)
{
    return fmax(access->nav.guessed_until_s,
                access->carrier_at_s + access->terms.shortest.cycle_s) > now_s;
}

static double draw_slots(double window)
{
    return floor(random_fraction() * window);
}

/* Nothing tells of a collision between such packets, and many stations may answer one query. */
static double draw_unacknowledged_s(const struct access *access, double slot_s, double now_s)
{
    const double first_slot = !is_quiet(access, now_s); /* slot 0 is for whoever has the turn */
    return (first_slot + draw_slots(guess_window(slot_s))) * slot_s;
}

/* ---- Links with an RTS ---- */

static double draw_for_rts_s(const struct access *access, const struct contention *contention,
                             unsigned retries, double now_s)
{
    const double slot_s = contention->slot_s;
    /* A question is repeated only in the next gap. If that has one slot, a second is the holder's.
     */
    const bool stays_in_gap =
        !contention->is_acknowledged && retries == 1 && first_window(slot_s) == 1;
    const int doublings = stays_in_gap ? 0 : (int)fmin(retries, 16);
    const double window = fmin(WIDEST_WINDOW, ldexp(first_window(slot_s), doublings));
    const bool is_free = now_s - nav_free_at_s(&access->nav) > window * slot_s;
    if (!contention->is_acknowledged &&
        (is_quiet(access, now_s) ? !contention->is_lone : access->may_be_query))
        return draw_unacknowledged_s(access, slot_s, now_s);
    if (retries == 0 && (contention->has_turn || is_free))
        return 0;
    return draw_slots(window) * slot_s;
}

/* Whether each contender has had the channel since the draw. */
static bool has_sat_out_round(const struct access *access, const struct backoff *backoff,
                              const struct contention *contention, double now_s)
{
    const double busy_s =
        now_s - backoff->drawn_at_s - (nav_idle_s(&access->nav, now_s) - backoff->drawn_at_idle_s);
    return busy_s >
           ((double)count_contenders(access, contention, now_s) + 0.5) * contention->turn_s;
}

double access_contend(struct access *access, struct backoff *backoff,
                      const struct contention *contention, enum carrier carrier, double now_s)
{
    const double wait_s = wait_for_channel_s(access, backoff, carrier, now_s);
    if (wait_s > 0 || has_deferred_too_long(access, now_s))
        return fmax(0, wait_s);
    if (backoff->state == BACKOFF_COUNTING && backoff->retries > 1 &&
        has_sat_out_round(access, backoff, contention, now_s))
        *backoff = (struct backoff){BACKOFF_DEFERRING, .retries = 1};
    if (backoff->state == BACKOFF_DEFERRING || (contention->has_turn && backoff->retries == 0))
        start_counting(access, backoff, draw_for_rts_s(access, contention, backoff->retries, now_s),
                       now_s);
    /* The pause shrinks when a contender is forgotten. */
    return fmin(count_down_s(access, backoff, pause_ends_s(access, contention, now_s), now_s),
                GAPS_TO_FORGET * gap_s(contention));
}

/* ---- Links without ---- */

void access_end_wait(struct access *access)
{
    access->backoff.state = BACKOFF_IDLE;
    access->met_carrier = false;
    access->awaited_slot = 0;
}

static double draw_by_persistence_s(const struct access_settings *settings)
{
    const double chance = (settings->persistence + 1) / 256.0;
    const double slot_time_ms = settings->slot_time_ms;
    unsigned slots = 0;
    while (chance < 1 && slots < MAX_PERSISTENCE_SLOTS && random_fraction() >= chance)
        slots++;
    return slots * (isnan(slot_time_ms) ? USUAL_SLOT_TIME_MS : slot_time_ms) / 1000;
}

/* Two stations take turns without backing off, but not for longer than one may send. */
static bool has_turn(const struct access *access, double now_s)
{
    const double txop_s = access->terms.settings.max_burst_s;
    return access->guess.is_answered && access->carrier_at_s <= access->guess.heard.last_at_s &&
           (txop_s == 0 || now_s - access->drew_at_s < txop_s);
}

static double draw_automatically_s(struct access *access, const struct access_request *request)
{
    const struct access_terms *terms = &access->terms;
    /* Two stations whose packets collided may both think so. A carrier can tell them apart. */
    if (has_turn(access, request->now_s))
        return terms->senses_carrier && access->guess.short_rounds == 0
                   ? random_fraction() * terms->shortest.cycle_s
                   : 0;
    access->drew_at_s = request->now_s;
    if (is_quiet(access, request->now_s) && request->is_lone)
        return 0;
    if (guess_is_their_pause(&access->guess, terms))
        return terms->senses_carrier ? random_fraction() * terms->longest.cycle_s : 0;
    if (!terms->senses_carrier)
        return draw_unacknowledged_s(access, guess_slot_s(terms, &request->packet.own),
                                     request->now_s);
    const double slot_s = guess_slot_s(terms, &terms->shortest);
    return random_fraction() * fmin(CARRIER_SLOTS * slot_s, guess_longest_window_s);
}

static double draw_for_packet_s(struct access *access, const struct access_request *request)
{
    const struct access_terms *terms = &access->terms;
    double drawn_s = 0;
    if (terms->settings.persistence != PERSISTENCE_AUTO)
        drawn_s = draw_by_persistence_s(&terms->settings);
    else if (holds_off(access) && terms->settings.aloha_slot_s == 0 &&
             (terms->turns.are_unplanned || access->met_carrier))
        drawn_s = draw_automatically_s(access, request);
    if (holds_off(access))
        drawn_s += draw_slots(terms->turns.spread + 1) * relay_turn_s(&request->packet.slowest);
    return drawn_s;
}

/* For an answer that the link expects, and for all other traffic if this packet is spare. */
static double courtesy_s(const struct access *access, const struct access_request *request)
{
    const double spare_s =
        request->priority == PRIORITY_SPARE
            ? access->active_at_s + airtimes_before_spare * request->packet.own.airtime_s
            : -INFINITY;
    return holds_off(access) ? fmax(access->answer_due_s, spare_s) - request->now_s : 0;
}

/* The command is written ahead, so that the packet and not the command starts with the slot. */
static double aloha_wait_s(struct access *access, const struct access_request *request)
{
    static const double tolerance = 0.25;
    const double slot_s = access->terms.settings.aloha_slot_s;
    const double slots = (request->wall_s + request->packet.own.lead_s) / slot_s;
    if (slots >= access->awaited_slot && slots - access->awaited_slot < tolerance)
        return 0;
    access->awaited_slot = floor(slots) + 1;
    return (access->awaited_slot - slots) * slot_s;
}

static double contend_for_packet_s(struct access *access, const struct access_request *request)
{
    struct backoff *backoff = &access->backoff;
    const double now_s = request->now_s;
    if (backoff->state == BACKOFF_IDLE && is_quiet(access, now_s) &&
        guess_sent_last(&access->guess))
        access->nav.guessed_until_s = fmin(access->nav.guessed_until_s, now_s);
    access->met_carrier |= request->carrier == CARRIER_BUSY;
    const double wait_s = wait_for_channel_s(access, backoff, request->carrier, now_s);
    if (wait_s > 0 || has_deferred_too_long(access, now_s))
        return fmax(0, wait_s);
    if (backoff->state == BACKOFF_DEFERRING)
        start_counting(access, backoff, draw_for_packet_s(access, request), now_s);
    return count_down_s(access, backoff, -INFINITY, now_s);
}

double access_wait_s(struct access *access, const struct access_request *request)
{
    assert(access->terms.longest.length > 0);
    double wait_s = courtesy_s(access, request);
    const bool goes_on =
        access->backoff.state == BACKOFF_IDLE &&
        (request->carrier != CARRIER_BUSY || !holds_off(access)) &&
        guess_goes_on(&access->guess, &access->terms, &request->packet.own, request->now_s);
    if (wait_s <= 0)
        wait_s = goes_on ? 0 : contend_for_packet_s(access, request);
    return wait_s == 0 && access->terms.settings.aloha_slot_s > 0 ? aloha_wait_s(access, request)
                                                                  : wait_s;
}
