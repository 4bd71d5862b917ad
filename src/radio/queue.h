/* The packets that wait for the air, by priority and then by age. */
#ifndef LORATNC_RADIO_QUEUE_H
#define LORATNC_RADIO_QUEUE_H

#include "radio/radio.h"

enum {
    QUEUE_LIMIT = 64,
    QUEUE_CLIENT_LIMIT = 48, /* clients wait beyond this, which leaves room for acks and beacons */
    QUEUE_SPARE_LIMIT = 16,
};

struct queued {
    TAILQ_ENTRY(queued) order;
    struct packet packet;
    struct ltnc_lora rf;
    enum priority priority;
    struct receipt receipt;
    double expires_at_s;
    double downtime_before_s; /* the radio's, when it was queued */
    unsigned tries;
    unsigned resets;
};

struct queue {
    TAILQ_HEAD(queue_entries, queued) entries;
    size_t length;
};

void queue_init(struct queue *queue);
bool queue_has_room(const struct queue *queue, enum priority priority, size_t count);
/* Copies the entry. There must be room. */
void queue_add(struct queue *queue, const struct queued *entry);
/* The caller then frees it. */
void queue_remove(struct queue *queue, struct queued *entry);

/* NULL at the end. */
struct queued *queue_first(const struct queue *queue);
struct queued *queue_next(const struct queued *entry);

#endif
