/*
 * The frames that wait for the air, from their arrival to their receipt. Each is settled exactly
 * once, and counters, the link and the sender all learn its outcome from that.
 *
 * The frames of one sender that have the same `flow` keep their order. Flows take turns, and each
 * is sure of some room, so none can hold up another.
 */
#ifndef LORATNC_RADIO_QUEUE_H
#define LORATNC_RADIO_QUEUE_H

#include "radio/parts.h"
#include "radio/sender.h"

/* In places. A frame takes one for each QUEUE_PLACE_BYTES, or part of that. */
enum {
    QUEUE_PLACE_BYTES = 256,
    QUEUE_LIMIT = 64,
    QUEUE_OVERFLOW_LIMIT = QUEUE_LIMIT + 512, /* for senders that cannot wait */
    QUEUE_FLOW_SHARE = 16,                    /* that each flow may have, on top of either limit */
    QUEUE_SPARE_LIMIT = 16,
    QUEUE_CAPACITY = 1024,
};

struct queue;

/* It starts with its radio down, and calls `changed` when queue_run() has work to do. */
struct queue *queue_create(const struct radio_parts *parts, void (*changed)(void *owner),
                           void *owner);
/* Drops all that is left, as stopped. */
void queue_destroy(struct queue *queue);

/* Copies the frame. One that is refused gets no receipt. `receipt` and `why` may be NULL. */
enum drop_reason queue_add(struct queue *queue, size_t limit, const char *sender,
                           const struct frame *frame, const struct receipt *receipt,
                           struct problem *why);
bool queue_has_room(const struct queue *queue, const struct room_waiter *waiter);
void queue_wait_for_room(struct queue *queue, struct room_waiter *waiter);
void queue_leave_line(struct queue *queue, struct room_waiter *waiter);

/* As `next_frame`, `fairest_frame`, `charge` and `settle` in link.h. */
struct queued_frame *queue_next(const struct queue *queue, const struct queued_frame *after);
struct queued_frame *queue_fairest(const struct queue *queue, const struct frame_filter *filter);
void queue_charge(struct queue *queue, const struct queued_frame *queued, double cost);
void queue_settle(struct queue *queue, struct queued_frame *queued, enum drop_reason outcome,
                  const char *why);
/* As radio_cancel() and radio_forget(). */
bool queue_cancel(struct queue *queue, const void *owner, uint32_t tag, enum drop_reason reason);
void queue_forget(struct queue *queue, const void *owner);
/* Drops every frame. None may be with the modem. */
void queue_clear(struct queue *queue, enum drop_reason reason, const char *why);
/* Frames that were to go with `old` go with `rf`. With NULL for `old`, all do. */
void queue_retune(struct queue *queue, const struct ltnc_lora *old, const struct ltnc_lora *rf);

/* Frames age only while the radio is down: a busy channel merely delays them. */
void queue_set_ageing(struct queue *queue, bool radio_is_down);
/*
 * Expires frames, gives receipts and hands out room. Returns the time until the next frame
 * expires. While the modem `is_sending`, the frames that the link has taken stay.
 */
double queue_run(struct queue *queue, bool is_sending);

size_t queue_places_of(const struct frame *frame);

struct queue_size {
    size_t frames; /* these three: of the frames that begin within QUEUE_LIMIT */
    size_t bytes;
    size_t places;
    size_t overflow_frames;
};
struct queue_size queue_size(const struct queue *queue);

#endif
