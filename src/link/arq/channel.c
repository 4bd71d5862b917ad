#include "link/arq/channel.h"

#include "base/random.h"

#include <math.h>
#include <string.h>

/* Stations do not agree exactly on when a slot begins. */
static const double slot_tolerance = 0.25;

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

static size_t others_in_line(const struct channel *channel)
{
    size_t count = 0;
    for (size_t i = 0; i < channel->length; i++)
        count += channel->line[i].our_part == PART_NONE;
    return count;
}

bool arq_channel_is_contested(const struct channel *channel)
{
    return others_in_line(channel) > 0;
}

/* A station that talks to several has a place for each, and uses the last. */
static size_t own_slot(const struct channel *channel)
{
    size_t slot = channel->length;
    while (slot > 0 && channel->line[slot - 1].our_part != PART_OPENER)
        slot--;
    return slot;
}

bool arq_channel_has_place(const struct channel *channel)
{
    return own_slot(channel) > 0;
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
    while (channel->length > 0 &&
           now_s >= free_at_s(channel) + (2 - slot_tolerance) * channel->slot_s) {
        channel->free_at_s = free_at_s(channel) + channel->slot_s;
        leave_line(channel, 0);
    }
}

/* Another's exchange counts as a slot, or a busy channel would never let the back-off end. */
static void count_down(struct channel *channel, double began_s)
{
    const double idle_s = began_s - fmax(free_at_s(channel), channel->backoff_from_s);
    const double slots = 1 + fmax(0, idle_s / channel->slot_s - (double)others_in_line(channel));
    channel->backoff_slots = (unsigned)fmax(0, channel->backoff_slots - floor(slots));
}

static void go_to_back(struct channel *channel, const struct place *place)
{
    for (size_t i = channel->length; i-- > 0;)
        if (channel->line[i].opener_key == place->opener_key)
            leave_line(channel, i);
    if (channel->length == CHANNEL_PLACES)
        leave_line(channel, 0);
    channel->line[channel->length++] = *place;
}

void arq_channel_note(struct channel *channel, const struct place *place, double began_s)
{
    const bool goes_on = channel->length > 0 && began_s < free_at_s(channel) &&
                         channel->line[channel->length - 1].opener_key == place->opener_key;
    if (!goes_on)
        count_down(channel, began_s);
    drop_those_who_passed(channel, began_s);
    if (place->opener_key != 0)
        go_to_back(channel, place);
    else
        channel->free_at_s = fmax(channel->free_at_s, place->until_s);
}

void arq_channel_back_off(struct channel *channel, unsigned window, double now_s)
{
    channel->is_backing_off = true;
    channel->backoff_slots = (unsigned)(random_fraction() * window);
    channel->backoff_from_s = now_s;
}

double arq_channel_opens_at_s(const struct channel *channel)
{
    if (!channel->is_backing_off)
        return free_at_s(channel) + (double)own_slot(channel) * channel->slot_s;
    const size_t slot =
        channel->backoff_slots > 0 ? others_in_line(channel) + channel->backoff_slots : 0;
    return fmax(free_at_s(channel), channel->backoff_from_s) + (double)slot * channel->slot_s;
}

void arq_channel_open(struct channel *channel, double now_s)
{
    drop_those_who_passed(channel, now_s);
    channel->is_backing_off = false;
}
