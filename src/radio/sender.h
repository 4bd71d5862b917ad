/* What a port hands to a radio along with its frames. */
#ifndef LORATNC_RADIO_SENDER_H
#define LORATNC_RADIO_SENDER_H

#include "base/drop.h"

#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

/* Says whose a frame is, and tells its owner what became of it. */
struct receipt {
    /* Optional. DROP_NONE: it has left the antenna or, on a link that can tell, has arrived. */
    void (*settled)(void *owner, uint32_t tag, enum drop_reason outcome);
    void *owner;
    uint32_t tag;
};

/* A flow's place in the line for room in the queue. */
struct room_waiter {
    void (*room)(void *owner); /* there is room for one frame: send it from here */
    void *owner;
    const char *sender; /* these two as it will send the frame */
    uint32_t flow;
    bool may_overflow; /* it will use radio_send_later() */
    bool is_in_line;
    TAILQ_ENTRY(room_waiter) line;
};

#endif
