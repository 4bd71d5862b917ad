#include "radio/nav.h"

#include <math.h>

/* A host may be this late with the next packet of a TXOP. */
static const double lateness_s = 0.03;

double nav_stated_until_s(const struct nav *nav)
{
    double until_s = nav->used_until_s;
    for (size_t i = 0; i < nav->count; i++)
        until_s = fmax(until_s, nav->txops[i].until_s);
    return until_s;
}

double nav_others_until_s(const struct nav *nav, uint32_t holder)
{
    double until_s = -INFINITY;
    for (size_t i = 0; i < nav->count; i++)
        if (!nav->txops[i].is_ours && nav->txops[i].holder != holder)
            until_s = fmax(until_s, nav->txops[i].until_s);
    return until_s;
}

double nav_free_at_s(const struct nav *nav)
{
    return fmax(nav_stated_until_s(nav), nav->guessed_until_s);
}

double nav_idle_s(const struct nav *nav, double now_s)
{
    return nav->idle_s + fmax(0, now_s - nav_free_at_s(nav));
}

const struct txop *nav_txop(const struct nav *nav, uint32_t holder)
{
    for (size_t i = 0; i < nav->count; i++)
        if (nav->txops[i].holder == holder)
            return &nav->txops[i];
    return NULL;
}

/* The holder's own, else a free one, else the oldest. */
static struct txop *place_for(struct nav *nav, uint32_t holder)
{
    struct txop *oldest = nav->txops;
    for (struct txop *each = nav->txops; each < nav->txops + nav->count; each++) {
        if (each->holder == holder)
            return each;
        if (each->until_s < oldest->until_s)
            oldest = each;
    }
    return nav->count < NAV_HOLDERS ? &nav->txops[nav->count++] : oldest;
}

void nav_note(struct nav *nav, const struct channel_claim *claim, double began_s, double ended_s)
{
    const double until_s = ended_s + claim->duration_s;
    nav->idle_s = nav_idle_s(nav, began_s);
    nav->used_until_s = fmax(nav->used_until_s, ended_s);
    if (!claim->is_stated) {
        nav->guessed_until_s = until_s;
    } else if (claim->holder == 0) {
        nav->used_until_s = fmax(nav->used_until_s, until_s);
    } else {
        struct txop *txop = place_for(nav, claim->holder);
        const bool goes_on = txop->holder == claim->holder && began_s < txop->until_s + lateness_s;
        *txop = (struct txop){claim->holder,
                              claim->is_ours,
                              claim->is_for_everyone,
                              goes_on ? txop->began_s : began_s,
                              until_s,
                              nav->idle_s};
    }
}
