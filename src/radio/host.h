/* A radio as its link sees it. link.h says what each service promises. */
#ifndef LORATNC_RADIO_HOST_H
#define LORATNC_RADIO_HOST_H

#include "radio/transmitter.h"

struct host {
    struct link_host for_link; /* first, so that its address is the host's */
    TAILQ_ENTRY(host) all;
    const struct radio_parts *parts;
    struct queue *queue;
    struct transmitter *transmitter;
    const struct signal_report *signal; /* of the packet that the link is at work on, or NULL */
};

void host_open(struct host *host, const struct radio_parts *parts, struct queue *queue,
               struct transmitter *transmitter);
/* Hides the link from its siblings. The services still work. */
void host_close(struct host *host);

#endif
