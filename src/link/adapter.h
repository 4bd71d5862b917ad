/*
 * The way to the air for links that turn a frame into a packet or two, which need no answer.
 * Such a link begins its state with a `struct adapter`, and has ADAPTER_MEMBERS in its row.
 */
#ifndef LORATNC_LINK_ADAPTER_H
#define LORATNC_LINK_ADAPTER_H

#include "link/link.h"

enum {
    ADAPTER_MAX_PACKETS = 2,
};

struct encoded_frame {
    struct packet packets[ADAPTER_MAX_PACKETS];
    size_t count;     /* 0: the link dealt with the frame by itself */
    bool is_unbroken; /* a receiver needs them in a row, so nothing may come between */
};

struct adapter {
    struct link_host *host;
    /* As `accept`. It never sees a FRAME_PACKET. */
    enum drop_reason (*encode)(void *link, struct frame *frame, struct encoded_frame *encoded,
                               struct problem *why);
    struct queued_frame *pulled;
};

enum drop_reason adapter_accept(void *link, struct queued_frame *queued, struct problem *why);
double adapter_pull(void *link, double now_s, struct transmission *next);
void adapter_sent(void *link, enum modem_result result, double started_s, double finished_s);

#define ADAPTER_MEMBERS .accept = adapter_accept, .pull = adapter_pull, .sent = adapter_sent

/* Queues a packet of the link's own, for at most `lifetime_s` if that is not 0. As `transmit`. */
enum drop_reason adapter_transmit(struct link_host *host, const struct packet *packet,
                                  enum priority priority, double lifetime_s,
                                  const struct receipt *receipt);

#endif
