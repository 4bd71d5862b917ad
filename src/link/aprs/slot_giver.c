#include "link/aprs/slot_giver.h"

#include <math.h>
#include <string.h>

enum {
    LEASE_CYCLES = 10,
    FEWEST_SLOTS = 24, /* collisions cannot be seen, so a crowd must always find room */
    FEWEST_VACANT = 4,
    HELD_WHEN_BUSY = 6, /* from here on, the i-gate listens in the vacant slots too */
};

static bool is_held(const struct slot_giver *giver, unsigned slot, double now_s)
{
    return giver->leases[slot].ends_s > now_s;
}

static bool is_held_by(const struct slot_giver *giver, unsigned slot,
                       const struct ltnc_ax25_address *station, double now_s)
{
    const struct ltnc_ax25_address *holder = &giver->leases[slot].holder;
    return is_held(giver, slot, now_s) && holder->ssid == station->ssid &&
           strcmp(holder->callsign, station->callsign) == 0;
}

unsigned slot_giver_held(const struct slot_giver *giver, double now_s)
{
    unsigned count = 0;
    for (unsigned slot = 0; slot < SLOTS_MAX; slot++)
        count += is_held(giver, slot, now_s);
    return count;
}

void slot_giver_init(struct slot_giver *giver, struct slot_grid grid)
{
    *giver = (struct slot_giver){grid, .cycle_started_s = -INFINITY, .running_until_s = -INFINITY};
    for (unsigned slot = 0; slot < SLOTS_MAX; slot++)
        giver->leases[slot].ends_s = -INFINITY;
}

static bool is_within(struct slot_run run, unsigned slot)
{
    return slot >= run.first && slot < run.first + run.count;
}

static bool can_give(const struct slot_giver *giver, const struct ltnc_ax25_address *station,
                     struct slot_run run, double now_s)
{
    unsigned held_by_others = 0;
    for (unsigned slot = 0; slot < SLOTS_MAX; slot++) {
        if (!is_held(giver, slot, now_s) || is_held_by(giver, slot, station, now_s))
            continue;
        if (is_within(run, slot))
            return false;
        held_by_others++;
    }
    return run.first + run.count <= giver->slot_count &&
           held_by_others + run.count + FEWEST_VACANT <= SLOTS_MAX;
}

/* A station holds the slots of its latest packet, and no others. */
static void give(struct slot_giver *giver, const struct ltnc_ax25_address *station,
                 struct slot_run run, double now_s)
{
    for (unsigned slot = 0; slot < SLOTS_MAX; slot++) {
        if (is_within(run, slot))
            giver->leases[slot] = (struct slot_lease){*station, giver->running_until_s};
        else if (is_held_by(giver, slot, station, now_s))
            giver->leases[slot].ends_s = -INFINITY;
    }
}

void slot_giver_hear(struct slot_giver *giver, const struct ltnc_ax25_address *sender,
                     double started_s, double airtime_s)
{
    struct slot_run run = {.count = slots_needed(&giver->grid, airtime_s)};
    giver->running_until_s = started_s + (LEASE_CYCLES + 0.5) * giver->grid.cycle_s;
    if (slots_find(&giver->grid, started_s - giver->cycle_started_s, &run.first) &&
        can_give(giver, sender, run, started_s))
        give(giver, sender, run, started_s);
}

double slot_giver_map_due_s(const struct slot_giver *giver, double now_s)
{
    return now_s < giver->running_until_s ? giver->cycle_started_s + giver->grid.cycle_s : INFINITY;
}

/* Messages and weather reports take two slots. */
static bool has_vacant_pair(const char *marks, size_t count)
{
    static const char pair[] = {SLOT_VACANT, SLOT_VACANT};
    return memmem(marks, count, pair, sizeof pair) != NULL;
}

void slot_giver_draw_map(const struct slot_giver *giver, double now_s, struct slot_map *map)
{
    size_t count = slot_giver_held(giver, now_s) + FEWEST_VACANT;
    count = count < FEWEST_SLOTS ? FEWEST_SLOTS : count;
    map->number = giver->number;
    for (unsigned slot = 0; slot < SLOTS_MAX; slot++) {
        map->marks[slot] = SLOT_VACANT;
        if (is_held(giver, slot, now_s)) {
            map->marks[slot] = slots_mark(&giver->leases[slot].holder, map->number);
            count = slot < count ? count : slot + 1;
        }
    }
    while (count < SLOTS_MAX && !has_vacant_pair(map->marks, count))
        count++;
    map->marks[count] = '\0';
}

void slot_giver_map_sent(struct slot_giver *giver, const struct slot_map *map, double ended_s)
{
    giver->slot_count = (unsigned)strlen(map->marks);
    giver->number = (uint8_t)((map->number + 1) % LTNC_APRS438_NUMBERS);
    giver->cycle_started_s = ended_s;
}

double slot_giver_free_at_s(const struct slot_giver *giver, double now_s, double deaf_s)
{
    const bool is_busy = slot_giver_held(giver, now_s) >= HELD_WHEN_BUSY;
    double free_at_s = now_s;
    for (unsigned slot = 0; slot < giver->slot_count; slot++) {
        const double starts_s = giver->cycle_started_s + slots_start_s(&giver->grid, slot);
        if ((is_busy || is_held(giver, slot, now_s)) && free_at_s + deaf_s > starts_s)
            free_at_s = fmax(free_at_s, starts_s + giver->grid.slot_s);
    }
    return free_at_s;
}
