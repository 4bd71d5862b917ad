/*
 * The messages that are still to be confirmed, and when each goes.
 *
 *            its turn            the frame left           no answer, tries left
 *     DUE  ------------> QUEUED ----------------> AWAITED ----------------------> DUE
 *      ^                    | not delivered          | no answer to the last try
 *      +------- AWAY <------+------------------------+
 *        the station is heard
 *
 * Any of them ends in OVER: confirmed, rejected, cancelled or a day old.
 */
#ifndef LORATNC_MESSAGES_OUTBOX_H
#define LORATNC_MESSAGES_OUTBOX_H

#include "base/clock.h"
#include "messages/message.h"
#include "radio/radio.h"

#include <sys/queue.h>

enum {
    OUTBOX_LIMIT = 256,
    OUTBOX_LIMIT_OF_PEER = 64,
};

struct outbox_handlers {
    /* The radio of that name, or NULL. */
    struct radio *(*radio)(void *owner, const char *name);
    /* Its state or detail has changed. `must_last`: the change should outlive a restart. */
    void (*changed)(void *owner, const struct text_message *message, bool must_last);
};

struct outbox {
    const struct outbox_handlers *handlers;
    void *owner;
    TAILQ_HEAD(, outgoing) entries; /* by ID */
    struct timer timer;
    uint32_t last_tag;
};

void outbox_open(struct outbox *outbox, const struct outbox_handlers *handlers, void *owner);
/* Forgets them all, with no word to the owner. */
void outbox_clear(struct outbox *outbox);

/* How many are not over, of those to `peer`, or of all with NULL. */
size_t outbox_count(const struct outbox *outbox, const char *peer);
/* Copies a message, whose day counts from its `since`. One that it has begins afresh. */
void outbox_add(struct outbox *outbox, const struct text_message *message);
/* NULL unless it is still to go, or has only just ended. */
const struct text_message *outbox_find(const struct outbox *outbox, int64_t id);
void outbox_cancel(struct outbox *outbox, int64_t id);

/* For any event but an arrival. */
void outbox_hear_event(struct outbox *outbox, const struct radio *radio,
                       const struct message_event *event);
void outbox_hear_station(struct outbox *outbox, const struct radio *radio, const char *callsign);
/* A radio has come, or come up. */
void outbox_wake(struct outbox *outbox);
/* Before that radio closes. */
void outbox_leave_radio(struct outbox *outbox, struct radio *radio);

#endif
