/* Works out whose each packet from the air is, and hands its parts to those who need them. */
#ifndef LORATNC_LINK_ARQ_INTAKE_H
#define LORATNC_LINK_ARQ_INTAKE_H

#include "link/arq/exchange.h"
#include "link/arq/pings.h"
#include "link/arq/routes.h"

struct arq_intake {
    struct peer_table *peers;
    struct addresses *addresses;
    struct exchange *exchange;
    struct pings *pings;
};

/* As link_type's `receive`. */
enum drop_reason intake_receive(const struct arq_intake *intake,
                                const struct received_packet *heard,
                                struct packet_summary *summary);
/* Sees to the broadcasts that wait for a repair. Returns the time until it has more to do. */
double intake_await_repairs(const struct arq_intake *intake, double wait_s, double now_s);

#endif
