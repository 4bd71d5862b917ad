/* Keeps the datagrams in a radio's queue few, and takes out those that would waste airtime. */
#ifndef LORATNC_PORT_IP_WEEDING_H
#define LORATNC_PORT_IP_WEEDING_H

#include "link/ip/datagram.h"
#include "radio/radio.h"

enum {
    /* For the datagrams that can go, and as many again for those that the link holds back. */
    WEEDING_PLACES = 48,
};

/* The `flow` of the frame that carries it. */
uint32_t weeding_flow_number(const struct ip_flow *flow);
/*
 * Makes room for a datagram, unless it returns DROP_DUPLICATE or DROP_CONGESTION. It withdraws
 * needless acks as DROP_WITHDRAWN, and whatever is in excess as DROP_CONGESTION.
 */
enum drop_reason weed_for(struct radio *radio, const struct datagram *datagram,
                          size_t flow_limit_bytes);
/* For a datagram from the air. If it is a TCP ack, it withdraws resends as DROP_DUPLICATE. */
void weed_after(struct radio *radio, const struct datagram *heard);
/* Of one flow, or of all with NULL. */
size_t weeding_queued_bytes(const struct radio *radio, const uint32_t *flow);

#endif
