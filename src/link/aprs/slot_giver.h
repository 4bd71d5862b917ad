/* An i-gate's side of reservation ALOHA: who holds which slot, and when it may itself send. Pure.
 */
#ifndef LORATNC_LINK_APRS_SLOT_GIVER_H
#define LORATNC_LINK_APRS_SLOT_GIVER_H

#include "link/aprs/slots.h"

struct slot_lease {
    struct ltnc_ax25_address holder;
    double ends_s; /* past, if the slot is vacant */
};

struct slot_giver {
    struct slot_grid grid;
    struct slot_lease leases[SLOTS_MAX];
    unsigned slot_count;    /* in the last map */
    uint8_t number;         /* of the next map */
    double cycle_started_s; /* -INFINITY until the first map */
    double running_until_s; /* an empty uplink needs no maps */
};

void slot_giver_init(struct slot_giver *giver, struct slot_grid grid);
/* Takes each packet from the uplink. */
void slot_giver_hear(struct slot_giver *giver, const struct ltnc_ax25_address *sender,
                     double started_s, double airtime_s);

/* When the next map should end, which may be past. INFINITY while none is needed. */
double slot_giver_map_due_s(const struct slot_giver *giver, double now_s);
/* Fills in all but the i-gate's address. */
void slot_giver_draw_map(const struct slot_giver *giver, double now_s, struct slot_map *map);
void slot_giver_map_sent(struct slot_giver *giver, const struct slot_map *map, double ended_s);

/* The first time from `now_s` on at which the i-gate can afford to be deaf for `deaf_s`. */
double slot_giver_free_at_s(const struct slot_giver *giver, double now_s, double deaf_s);
unsigned slot_giver_held(const struct slot_giver *giver, double now_s);

#endif
