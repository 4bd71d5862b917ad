/*
 * The connections that other clients of a radio keep with AX.25 stacks of their own, as their
 * frames show them. Their callsigns may be registered with us too, and we must not answer for them.
 */
#ifndef LORATNC_PORT_AGWPE_OTHERS_H
#define LORATNC_PORT_AGWPE_OTHERS_H

#include "port/agwpe/ax25/frame.h"
#include "radio/radio.h"

/* Release it with table_destroy(). */
struct table *others_create(void);

/* Another client sends a frame of that type. */
void others_note_sent(struct table *others, const struct radio *radio,
                      const struct ax25_route *route, enum ax25_type type);
/* A frame of that type has come, and `route` leads back. True if it is for another client. */
bool others_take(struct table *others, const struct radio *radio, const struct ax25_route *route,
                 enum ax25_type type);
/* Whether a call would end a connection that another client has lately used. */
bool others_are_connected(struct table *others, const struct radio *radio,
                          const struct ax25_route *route);

#endif
