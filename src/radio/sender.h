/* What a port hands to a radio along with its frames. */
#ifndef LORATNC_RADIO_SENDER_H
#define LORATNC_RADIO_SENDER_H

#include "base/frame.h"

#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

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
