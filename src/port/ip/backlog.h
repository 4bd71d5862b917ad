/*
 * The port's account of its datagrams in the radio's queue. The link serves their flows in turn.
 * This keeps each flow short, and keeps out what would waste airtime.
 */
#ifndef LORATNC_PORT_IP_BACKLOG_H
#define LORATNC_PORT_IP_BACKLOG_H

#include "port/ip/segment.h"
#include "radio/queue.h"

enum {
    BACKLOG_PLACES = QUEUE_CLIENT_LIMIT,
};

struct backlog_entry {
    uint32_t tag;
    struct ip_flow flow;
    struct segment segment;
    size_t length;
    size_t burden; /* its length, or 0 once TCP has said that it arrived */
    bool is_begun; /* the link is known to be sending it */
};

/* It starts zeroed, but for `cancel` and `owner`. */
struct backlog {
    /* Takes a datagram back. False if the link has begun on it. */
    bool (*cancel)(void *owner, uint32_t tag, enum drop_reason reason);
    void *owner;
    struct backlog_entry entries[BACKLOG_PLACES]; /* oldest first */
    size_t count;
    uint32_t last_tag;
};

/*
 * Enters a datagram under a new `tag`, unless it returns DROP_DUPLICATE or DROP_CONGESTION. It may
 * cancel others: acks as DROP_WITHDRAWN, and whatever is in excess as DROP_CONGESTION.
 */
enum drop_reason backlog_add(struct backlog *backlog, const struct datagram *datagram,
                             size_t flow_limit_bytes, uint32_t *tag);
/* A datagram from the air. If it is a TCP ack, it may cancel resends as DROP_DUPLICATE. */
void backlog_hear(struct backlog *backlog, const struct datagram *datagram);
/* The radio is done with it. Returns its length. */
size_t backlog_remove(struct backlog *backlog, uint32_t tag);
/* Of one flow, or of all with NULL. */
size_t backlog_bytes(const struct backlog *backlog, const struct ip_flow *flow);

#endif
