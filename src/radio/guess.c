#include "radio/guess.h"

#include <math.h>

enum {
    /* Of four stations that draw from twelve slots, three get one to themselves. */
    MOST_SLOTS = 12,
    FEWEST_SLOTS = 4,
    LATELY_S = 60,
    LONGEST_SHORT_PACKET = 127, /* a longer one is often the first of many */
    TIMES_TO_TRUST = 3,
};

static const double host_gap_s = 0.04; /* the longest that a host takes to follow up a packet */
static const double margin = 1.25;
/* On a slow channel, these two trade some collisions for a wait that people can bear. */
const double guess_longest_window_s = 3;
static const double longest_listening_s = 0.25;

void guess_init(struct guess *guess)
{
    *guess = (struct guess){.heard.last_at_s = -INFINITY, .sent.last_at_s = -INFINITY};
}

bool guess_sent_last(const struct guess *guess)
{
    return guess->sent.last_at_s > guess->heard.last_at_s;
}

static bool shares_bursts(const struct access_terms *terms)
{
    return terms->settings.holdoff_ms != 0 && terms->settings.max_burst_s > 0;
}

/* Whether any packet may be the first of a burst, and any other may be an answer to it. */
static bool expects_bursts(const struct access_terms *terms)
{
    return terms->turns.are_unplanned && isnan(terms->settings.holdoff_ms) && shares_bursts(terms);
}

static bool is_spent(const struct burst *burst, const struct access_terms *terms, double ahead_s)
{
    return shares_bursts(terms) &&
           burst->last_at_s + ahead_s - burst->started_s >= terms->settings.max_burst_s;
}

bool guess_is_their_pause(const struct guess *guess, const struct access_terms *terms)
{
    return !guess_sent_last(guess) && is_spent(&guess->heard, terms, guess->heard.interval_s);
}

/* ---- How long things take ---- */

/* From the end of one packet until another, that follows it at once, has been reported. */
static double follow_up_s(const struct packet_timing *packet)
{
    return packet->cycle_s + packet->report_s;
}

/* How long after a packet a station listens for another, when bursts have such packets. */
static double listening_s(const struct access_terms *terms, const struct packet_timing *packet)
{
    return fmax(follow_up_s(packet), fmin(follow_up_s(&terms->longest), longest_listening_s));
}

/* One packet of a burst may be lost, and the answer would then destroy those after it. */
static double burst_listening_s(const struct access_terms *terms, const struct burst *burst)
{
    const double cycle_s = burst->longest.own.cycle_s;
    const bool allows_for_loss = burst->interval_s > 0 && cycle_s < longest_listening_s;
    return fmax(listening_s(terms, &burst->longest.own),
                allows_for_loss ? follow_up_s(&burst->longest.own) + cycle_s : 0);
}

/* Who draws a later slot has heard the packet of an earlier one by then. */
double guess_slot_s(const struct access_terms *terms, const struct packet_timing *packet)
{
    return isnan(terms->settings.slot_time_ms) ? packet->cycle_s
                                               : terms->settings.slot_time_ms / 1000;
}

double guess_window(double slot_s)
{
    return fmax(FEWEST_SLOTS, fmin(MOST_SLOTS, floor(guess_longest_window_s / slot_s)));
}

static double window_s(const struct access_terms *terms, const struct packet_timing *packet)
{
    return guess_window(guess_slot_s(terms, packet)) * guess_slot_s(terms, packet);
}

double guess_answer_s(const struct access_terms *terms, const struct packet_timing *question,
                      const struct packet_timing *answer)
{
    const bool backs_off = terms->turns.are_unplanned || terms->senses_carrier;
    const double pause_s = terms->turns.are_unplanned ? listening_s(terms, question) : 0;
    return margin * (question->report_s + fmax(pause_s, question->deaf_s)) + host_gap_s +
           (backs_off ? window_s(terms, answer) : 0) + follow_up_s(answer);
}

/* From our last packet until an answer that does not back off has been heard. */
static double prompt_answer_s(const struct guess *guess, const struct access_terms *terms,
                              const struct packet_timing *answer)
{
    return fmax(burst_listening_s(terms, &guess->sent), guess->sent.last.slowest.deaf_s) +
           host_gap_s + follow_up_s(answer);
}

static double latest_answer_s(const struct guess *guess, const struct access_terms *terms,
                              const struct packet_timing *answer)
{
    return prompt_answer_s(guess, terms, answer) + window_s(terms, answer);
}

static void extend(struct burst *burst, const struct timed_packet *packet, bool goes_on,
                   double started_s, double now_s)
{
    if (!goes_on)
        burst->started_s = started_s;
    burst->interval_s = goes_on ? now_s - burst->last_at_s : 0;
    if (packet->own.length >= burst->longest.own.length || now_s - burst->longest_at_s > LATELY_S) {
        burst->longest = *packet;
        burst->longest_at_s = now_s;
    }
    burst->last = *packet;
    burst->last_at_s = now_s;
}

/* ---- After a packet that is heard ---- */

static bool is_quick(const struct guess *guess, const struct timed_packet *packet, double now_s)
{
    const double earliest_start_s = guess_sent_last(guess)
                                        ? guess->sent.last_at_s + guess->sent.last.slowest.report_s
                                        : guess->heard.last_at_s;
    return now_s < earliest_start_s + packet->slowest.lead_s + packet->own.airtime_s;
}

static bool is_short(const struct timed_packet *packet)
{
    return packet->own.length <= LONGEST_SHORT_PACKET;
}

static bool is_peer_fast(const struct guess *guess)
{
    return guess->quick_packets + 1 >= TIMES_TO_TRUST;
}

/* Its sender is deaf until told to listen. Our own serial line buys it time. */
static double holdoff_s(const struct guess *guess, const struct access_terms *terms)
{
    const struct timed_packet *heard = &guess->heard.last;
    if (!isnan(terms->settings.holdoff_ms))
        return terms->settings.holdoff_ms / 1000;
    if (is_peer_fast(guess) && !terms->is_split)
        return 0;
    const double deaf_s = heard->slowest.deaf_s + (terms->is_split ? heard->slowest.retune_s : 0);
    return fmax(0, deaf_s - heard->own.report_s - terms->shortest.lead_s);
}

/* Until the burst is known to be over. */
static double rest_of_burst_s(const struct guess *guess, const struct access_terms *terms)
{
    const struct burst *heard = &guess->heard;
    if (!shares_bursts(terms) || guess->short_rounds >= TIMES_TO_TRUST)
        return 0;
    /* Its next packet shows as soon as it starts, but a serial line leaves gaps. */
    const double gap_s = is_peer_fast(guess)
                             ? host_gap_s
                             : heard->last.slowest.deaf_s + heard->longest.slowest.lead_s;
    if (terms->senses_carrier)
        return fmax(margin * (heard->interval_s - heard->last.own.airtime_s),
                    guess->is_answered ? gap_s : 0) +
               terms->shortest.cycle_s;
    return fmax(margin * heard->interval_s,
                expects_bursts(terms) ? burst_listening_s(terms, heard) - heard->last.own.report_s
                                      : 0);
}

double guess_heard(struct guess *guess, const struct access_terms *terms,
                   const struct timed_packet *packet, double now_s)
{
    const bool follows_ours = guess_sent_last(guess);
    const double interval_s = now_s - guess->heard.last_at_s;
    /* A modem with carrier sense is so much faster than others that it allows for the slowest. */
    const struct packet_timing *answer = terms->senses_carrier ? &packet->slowest : &packet->own;
    const bool is_answer =
        follows_ours && now_s < guess->sent.last_at_s + latest_answer_s(guess, terms, answer);
    /* After a longer gap, the sender may be a slow one or another one. */
    const bool is_same_sender =
        !follows_ours &&
        interval_s < margin * packet->own.cycle_s +
                         fmax(0, packet->own.report_s - guess->heard.last.own.report_s);
    const bool is_short_round =
        is_answer && guess->sent.interval_s == 0 && is_short(&guess->sent.last) && is_short(packet);

    guess->is_answered = is_answer || (guess->is_answered && is_same_sender);
    guess->short_rounds = is_short_round ? guess->short_rounds + 1 : 0;
    guess->quick_packets = is_quick(guess, packet, now_s) ? guess->quick_packets + 1 : 0;
    guess->unanswered = 0;
    extend(&guess->heard, packet, !follows_ours && interval_s < margin * packet->slowest.cycle_s,
           now_s - packet->own.cycle_s, now_s);
    return fmax(holdoff_s(guess, terms), rest_of_burst_s(guess, terms));
}

/* ---- After a packet of ours ---- */

/* The other station may be a round ahead of us, and answer without listening first. */
static bool is_answered_at_once(const struct guess *guess, const struct access_terms *terms)
{
    return expects_bursts(terms) && guess->short_rounds + 1 >= TIMES_TO_TRUST;
}

bool guess_goes_on(const struct guess *guess, const struct access_terms *terms,
                   const struct packet_timing *packet, double now_s)
{
    const struct burst *sent = &guess->sent;
    const bool is_awaited =
        expects_bursts(terms) && terms->settings.persistence == PERSISTENCE_AUTO;
    const double gap_s =
        fmax(host_gap_s, is_awaited ? burst_listening_s(terms, sent) - follow_up_s(packet) : 0);
    return guess_sent_last(guess) && now_s - sent->last_at_s < gap_s && !is_spent(sent, terms, 0) &&
           !is_answered_at_once(guess, terms);
}

double guess_sent(struct guess *guess, const struct access_terms *terms,
                  const struct timed_packet *packet, double started_s, double now_s)
{
    const bool goes_on = guess_goes_on(guess, terms, &packet->own, started_s);
    if (guess_sent_last(guess) || !is_short(packet))
        guess->short_rounds = 0;
    guess->is_answered = false;
    guess->unanswered += !goes_on;
    extend(&guess->sent, packet, goes_on, started_s, now_s);

    if (is_spent(&guess->sent, terms, 0))
        return prompt_answer_s(guess, terms, &terms->longest);
    if (is_answered_at_once(guess, terms))
        return prompt_answer_s(guess, terms, &guess->heard.last.own);
    if (!expects_bursts(terms) || terms->senses_carrier || guess->unanswered > 1)
        return 0;
    return fmax(prompt_answer_s(guess, terms, &terms->longest),
                latest_answer_s(guess, terms, &packet->own));
}
