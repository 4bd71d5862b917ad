/* A device's side of reservation ALOHA: which slot it holds, and when its next packet goes. */
#ifndef LORATNC_LINK_APRS_SLOT_USER_H
#define LORATNC_LINK_APRS_SLOT_USER_H

#include "link/aprs/slots.h"

enum slot_standing {
    SLOTS_UNSLOTTED, /* it hears no maps */
    SLOTS_CONTENDING,
    SLOTS_HOLDING,
};

/* Slots, and the source of the packet that went in them: the i-gate knows the device by that. */
struct slot_claim {
    struct slot_run run;
    struct ltnc_ax25_address sender;
};

struct slot_user {
    struct slot_grid grid;
    struct slot_map map;
    double map_ended_s; /* -INFINITY until the first */
    struct slot_claim held;
    struct slot_claim tried; /* the next map says whether it got these */
    struct slot_run planned;
    double planned_at_s;
};

struct slot_request {
    double earliest_s; /* at which the packet could be on the air */
    double airtime_s;
    bool is_hurried; /* a vacant slot is worth its risk, if it comes sooner */
};

void slot_user_init(struct slot_user *user, struct slot_grid grid);
void slot_user_hear_map(struct slot_user *user, const struct slot_map *map, double ended_s);
enum slot_standing slot_user_standing(const struct slot_user *user, double now_s);

/* When the packet should start, which may be just before `earliest_s`. NAN: it has no slot. */
double slot_user_plan(struct slot_user *user, const struct slot_request *request);
/* The packet went as last planned. */
void slot_user_sent(struct slot_user *user, const struct ltnc_ax25_address *sender);

#endif
