#include "link/aprs/slot_user.h"

#include "base/random.h"

#include <math.h>
#include <string.h>

enum {
    CYCLES_WITHOUT_MAP = 3, /* a crystal drifts only milliseconds in that time */
    HURRIED_CHOICES = 4,
};

static const double lateness_s = 0.04;

void slot_user_init(struct slot_user *user, struct slot_grid grid)
{
    *user = (struct slot_user){grid, .map_ended_s = -INFINITY};
}

static double cycles_since_map(const struct slot_user *user, double now_s)
{
    return floor((now_s - user->map_ended_s) / user->grid.cycle_s);
}

enum slot_standing slot_user_standing(const struct slot_user *user, double now_s)
{
    if (cycles_since_map(user, now_s) >= CYCLES_WITHOUT_MAP)
        return SLOTS_UNSLOTTED;
    return user->held.run.count > 0 ? SLOTS_HOLDING : SLOTS_CONTENDING;
}

static bool is_confirmed(const struct slot_claim *claim, const struct slot_map *map)
{
    const char mark[] = {slots_mark(&claim->sender, map->number), '\0'};
    return claim->run.count > 0 && claim->run.first < strlen(map->marks) &&
           strspn(map->marks + claim->run.first, mark) >= claim->run.count;
}

void slot_user_hear_map(struct slot_user *user, const struct slot_map *map, double ended_s)
{
    const bool is_same_igate = strcmp(map->igate.callsign, user->map.igate.callsign) == 0 &&
                               map->igate.ssid == user->map.igate.ssid;
    if (!is_same_igate && slot_user_standing(user, ended_s) != SLOTS_UNSLOTTED)
        return;
    if (is_confirmed(&user->tried, map))
        user->held = user->tried;
    if (!is_same_igate || !is_confirmed(&user->held, map))
        user->held.run.count = 0;
    user->tried.run.count = user->planned.count = 0;
    user->map = *map;
    user->map_ended_s = ended_s;
}

static double next_start_s(const struct slot_user *user, unsigned slot, double earliest_s)
{
    const double first_s = user->map_ended_s + slots_start_s(&user->grid, slot);
    return first_s +
           ceil((earliest_s - lateness_s - first_s) / user->grid.cycle_s) * user->grid.cycle_s;
}

static bool is_usable(const struct slot_user *user, struct slot_run run)
{
    const struct slot_run held = user->held.run;
    for (unsigned slot = run.first; slot < run.first + run.count; slot++) {
        if (user->map.marks[slot] != SLOT_VACANT &&
            (slot < held.first || slot >= held.first + held.count))
            return false;
    }
    return true;
}

/* Where `count` slots in a row are vacant or its own, the soonest first. Returns how many. */
static unsigned list_choices(const struct slot_user *user, unsigned count, double earliest_s,
                             unsigned choices[SLOTS_MAX])
{
    const unsigned slots = (unsigned)strlen(user->map.marks);
    unsigned soonest = 0, found = 0;
    for (unsigned slot = 1; slot < slots; slot++) {
        if (next_start_s(user, slot, earliest_s) < next_start_s(user, soonest, earliest_s))
            soonest = slot;
    }
    for (unsigned i = 0; i < slots; i++) {
        const unsigned first = (soonest + i) % slots;
        if (first + count <= slots && is_usable(user, (struct slot_run){first, count}))
            choices[found++] = first;
    }
    return found;
}

static struct slot_run choose(const struct slot_user *user, unsigned count,
                              const struct slot_request *request)
{
    const struct slot_run own = {user->held.run.first, count};
    const bool fits = user->held.run.count >= count;
    unsigned choices[SLOTS_MAX];
    unsigned found = list_choices(user, count, request->earliest_s, choices);
    if (found == 0)
        return (struct slot_run){0};
    if (request->is_hurried && found > HURRIED_CHOICES)
        found = HURRIED_CHOICES;
    const struct slot_run drawn = {choices[(size_t)(random_fraction() * found)], count};
    const bool is_sooner = next_start_s(user, drawn.first, request->earliest_s) <
                           next_start_s(user, own.first, request->earliest_s);
    return fits && !(request->is_hurried && is_sooner) ? own : drawn;
}

double slot_user_plan(struct slot_user *user, const struct slot_request *request)
{
    const unsigned count = slots_needed(&user->grid, request->airtime_s);
    if (slot_user_standing(user, request->earliest_s) == SLOTS_UNSLOTTED) {
        user->planned.count = 0;
    } else if (user->planned.count != count ||
               request->earliest_s > user->planned_at_s + lateness_s) {
        user->planned = choose(user, count, request);
        user->planned_at_s = next_start_s(user, user->planned.first, request->earliest_s);
    }
    return user->planned.count > 0 ? user->planned_at_s : NAN;
}

void slot_user_sent(struct slot_user *user, const struct ltnc_ax25_address *sender)
{
    if (user->planned.count > 0)
        user->tried = (struct slot_claim){user->planned, *sender};
    user->planned.count = 0;
}
