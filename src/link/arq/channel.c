#include "link/arq/channel.h"

#include "base/random.h"

#include <math.h>
#include <string.h>

enum {
    KNOCK_WINDOW = 3, /* the gap, the pair's own slot, and the one after */
    WIDE_GAP_SLOTS = 4,
    NARROW_GAP_COUNT = 2, /* or a busy channel would draw a back-off out for too long */
    WIDE_GAPS = 3,        /* after each newcomer, since they tend to come together */
};

/* Stations do not agree exactly on when a slot begins. */
static const double slot_tolerance = 0.25;

static size_t gap_slots(const struct channel *channel)
{
    return channel->wide_gaps > 0 ? WIDE_GAP_SLOTS : 1;
}

static double free_at_s(const struct channel *channel)
{
    double at_s = channel->free_at_s;
    for (size_t i = 0; i < channel->length; i++)
        at_s = fmax(at_s, channel->line[i].until_s);
    return at_s;
}

double arq_channel_others_until_s(const struct channel *channel)
{
    double until_s = -INFINITY;
    for (size_t i = 0; i < channel->length; i++)
        if (channel->line[i].our_part == PART_NONE)
            until_s = fmax(until_s, channel->line[i].until_s);
    return until_s;
}

bool arq_channel_is_used_by_others(const struct channel *channel)
{
    return isfinite(arq_channel_others_until_s(channel));
}

static size_t others_in_line(const struct channel *channel, uint32_t key)
{
    size_t count = 0;
    for (size_t i = 0; i < channel->length; i++)
        count += (channel->line[i].opener_key ^ key) > ARQ_KEY_DIRECTION;
    return count;
}

bool arq_channel_is_contested(const struct channel *channel, uint32_t key)
{
    return others_in_line(channel, key) > 0;
}

/* A station that talks to several has a place for each, and uses the last. From 1; 0 for none. */
static size_t own_place(const struct channel *channel)
{
    size_t place = channel->length;
    while (place > 0 && channel->line[place - 1].our_part != PART_OPENER)
        place--;
    return place;
}

bool arq_channel_has_place(const struct channel *channel)
{
    return own_place(channel) > 0;
}

static void leave_line(struct channel *channel, size_t index)
{
    channel->length--;
    memmove(&channel->line[index], &channel->line[index + 1],
            (channel->length - index) * sizeof *channel->line);
}

/* The slots of those who stay are at the same times as before. */
static void drop_those_who_passed(struct channel *channel, double now_s)
{
    const double passed_s = ((double)gap_slots(channel) + 1 - slot_tolerance) * channel->slot_s;
    while (channel->length > 0 && now_s >= free_at_s(channel) + passed_s) {
        channel->free_at_s = free_at_s(channel) + channel->slot_s;
        leave_line(channel, 0);
    }
}

/* Returns whether it had a place. */
static bool go_to_back(struct channel *channel, const struct place *place)
{
    const size_t length = channel->length;
    for (size_t i = length; i-- > 0;)
        if (channel->line[i].opener_key == place->opener_key)
            leave_line(channel, i);
    const bool had_place = channel->length < length;
    if (channel->length == CHANNEL_PLACES)
        leave_line(channel, 0);
    channel->line[channel->length++] = *place;
    return had_place;
}

/* How many slots of a back-off the gap stands for. */
static unsigned gap_count(const struct channel *channel)
{
    return channel->wide_gaps > 0 ? WIDE_GAP_SLOTS : NARROW_GAP_COUNT;
}

/* A back-off does not count the gap in which it began: that is where its request collided. */
static void end_gap(struct channel *channel)
{
    if (channel->backoff_from_s <= channel->gap_began_s &&
        channel->backoff_slots >= gap_count(channel))
        channel->backoff_slots -= gap_count(channel);
    if (channel->wide_gaps > 0)
        channel->wide_gaps--;
}

/*
 * A pair that knows of nobody else leaves few gaps, so a newcomer takes the next. If that was in
 * vain, it may take the pair's slot: newcomers that collide cannot be heard, but are then felt.
 */
static unsigned draw_knock_slot(const struct channel *channel)
{
    return channel->has_called ? (unsigned)(random_fraction() * KNOCK_WINDOW) : 0;
}

/* That opener sees a shorter line than we do, and would keep us waiting for ever. */
static void drop_head_if_overtaken(struct channel *channel, const struct place *place)
{
    if (channel->length > 1 && channel->line[channel->length - 1].opener_key == place->opener_key)
        leave_line(channel, 0);
}

void arq_channel_hold(struct channel *channel, double until_s)
{
    channel->free_at_s = fmax(channel->free_at_s, until_s);
}

void arq_channel_note(struct channel *channel, const struct place *place, double began_s)
{
    const struct place *last = channel->length > 0 ? &channel->line[channel->length - 1] : NULL;
    const bool goes_on = last && last->opener_key == place->opener_key && began_s < last->until_s;
    drop_those_who_passed(channel, began_s);
    if (place->opener_key == 0) {
        arq_channel_hold(channel, place->until_s);
        return;
    }
    if (!goes_on) {
        end_gap(channel);
        drop_head_if_overtaken(channel, place);
        channel->exchange_began_s = began_s;
        channel->knock_slot = draw_knock_slot(channel);
    }
    if (place->our_part != PART_NONE)
        channel->has_called = false;
    channel->gap_began_s = place->until_s;
    if (!go_to_back(channel, place) && arq_channel_is_contested(channel, place->opener_key))
        channel->wide_gaps = WIDE_GAPS;
}

void arq_channel_back_off(struct channel *channel, unsigned window, double now_s)
{
    channel->is_backing_off = true;
    channel->backoff_slots = (unsigned)(random_fraction() * window);
    channel->backoff_from_s = now_s;
}

void arq_channel_end_back_off(struct channel *channel)
{
    channel->is_backing_off = false;
}

static bool waits_for_lone_pair(const struct channel *channel)
{
    const struct place *pair = &channel->line[0];
    return channel->length == 1 && pair->our_part == PART_NONE &&
           pair->until_s - channel->exchange_began_s > channel->long_exchange_s &&
           channel->backoff_from_s < pair->until_s;
}

static size_t backoff_slot(const struct channel *channel, uint32_t key)
{
    const size_t slots = channel->backoff_slots, others = others_in_line(channel, key);
    if (others == 0)
        return slots;
    if (waits_for_lone_pair(channel))
        return channel->knock_slot;
    return slots < gap_count(channel) ? slots % gap_slots(channel) : others + slots;
}

double arq_channel_opens_at_s(const struct channel *channel, uint32_t key)
{
    const size_t place = own_place(channel);
    if (channel->is_backing_off)
        return fmax(free_at_s(channel), channel->backoff_from_s) +
               (double)backoff_slot(channel, key) * channel->slot_s;
    const size_t slot = place > 0 ? gap_slots(channel) + place - 1 : 0;
    return free_at_s(channel) + (double)slot * channel->slot_s;
}

void arq_channel_open(struct channel *channel, double now_s)
{
    drop_those_who_passed(channel, now_s);
    channel->is_backing_off = false;
    channel->has_called = true;
}
