/* Puts one station's segments in order, and their pieces together. Both structs start zeroed. */
#ifndef LORATNC_LINK_ARQ_RECEIVER_H
#define LORATNC_LINK_ARQ_RECEIVER_H

#include "base/drop.h"
#include "link/arq/body.h"

struct arrivals {
    void (*whole)(void *owner, const struct arq_label *label, const uint8_t *frame, size_t length);
    void (*lost)(void *owner, enum drop_reason reason);
    void *owner;
};

struct assembly {
    bool is_overheard; /* only shared frames are taken */
    uint8_t *body;     /* NULL between frames */
    size_t length;
    struct arq_label label;
    struct body_memory memory;
};

/* Of a session: what is missing will come again. */
struct arq_receiver {
    uint8_t next;
    struct packet *early[ARQ_WINDOW]; /* from `next` on */
    struct assembly assembly;
};

/* Of broadcasts, or of a session between others: what is missing may never come. */
struct follower {
    bool is_broadcast; /* so no segment is heard again */
    bool has_begun;
    struct arq_receiver receiver;
};

/* Both return false for a segment that they have had. */
bool arq_receiver_take(struct arq_receiver *receiver, const struct arq_segment *segment,
                       const struct arrivals *arrivals);
/* Unless it `waits` for a repair, it does without those that it has missed. */
bool follower_take(struct follower *follower, const struct arq_segment *segment, bool waits,
                   const struct arrivals *arrivals);
/* Does without those that are missing before segment `number`, unless it is past that already. */
void follower_begin_at(struct follower *follower, uint8_t number, const struct arrivals *arrivals);
/* Does without all that are missing. False if no segment waited. */
bool follower_flush(struct follower *follower, const struct arrivals *arrivals);

/* Whether that segment, or a later one, has come already. */
bool arq_receiver_is_past(const struct arq_receiver *receiver, uint8_t number);
struct arq_ack arq_receiver_ack(const struct arq_receiver *receiver);
void arq_receiver_clear(struct arq_receiver *receiver);

#endif
