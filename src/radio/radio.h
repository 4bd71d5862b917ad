/* A radio is one modem, one link and one transmit queue. Ports subscribe to it and send to it. */
#ifndef LORATNC_RADIO_RADIO_H
#define LORATNC_RADIO_RADIO_H

#include "radio/settings.h"

#include <sys/queue.h>

struct radio;

/* One packet on the air, sent or heard. */
struct traffic {
    bool sent;
    const struct packet *packet;
    const struct ltnc_lora *rf;
    struct signal_report signal;
    enum drop_reason dropped; /* why the link went no further with a packet it heard */
    struct packet_summary summary;
};

/* Each handler is optional. They may send, but must not subscribe or unsubscribe. */
struct radio_handlers {
    /* A frame for clients. */
    void (*frame)(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                  const struct signal_report *signal);
    void (*traffic)(void *owner, struct radio *radio, const struct traffic *traffic);
    void (*noise_floor)(void *owner, struct radio *radio, double rssi_dbm);
    /* A sentence from the link, not escaped. */
    void (*notice)(void *owner, struct radio *radio, const char *text);
    /* It came up, went down, was retuned or dropped something. */
    void (*changed)(void *owner, struct radio *radio);
};

/* Tells a sender what became of its frame: DROP_NONE once it has left the antenna. */
struct receipt {
    void (*settled)(void *owner, uint32_t tag, enum drop_reason outcome);
    void *owner;
    uint32_t tag;
    double lifetime_s; /* in the queue, if not 0 */
};

/* A sender's place in the line for room in the queue. */
struct room_waiter {
    void (*room)(void *owner); /* there is room for one frame: send it from here */
    void *owner;
    bool is_in_line;
    TAILQ_ENTRY(room_waiter) line;
};

/* Copies both arguments. The device is left alone until radio_start(), which may be repeated. */
struct radio *radio_create(const struct radio_settings *settings, const struct station *station);
void radio_start(struct radio *radio);
/* Takes new settings for the same link type, and restarts only the parts that they change. */
void radio_reconfigure(struct radio *radio, const struct radio_settings *settings,
                       const struct station *station);
void radio_destroy(struct radio *radio);

const char *radio_name(const struct radio *radio);
const struct radio_settings *radio_settings(const struct radio *radio);
/* The link's state, for its `aprs` or `mesh` operations. A reload may replace it: do not keep it.
 */
void *radio_link(const struct radio *radio);
const struct modem_status *radio_modem_status(const struct radio *radio);
bool radio_is_up(const struct radio *radio);
uint64_t radio_packets_sent(const struct radio *radio);
/* The settings in force, which radio_retune() may have changed. */
const struct ltnc_lora *radio_rf(const struct radio *radio);
const struct rf_plan *radio_plan(const struct radio *radio);

void radio_subscribe(struct radio *radio, const struct radio_handlers *handlers, void *owner);
/* Ends the subscription, receipts, wait and retuning of `owner`. Its queued frames still go. */
void radio_forget(struct radio *radio, const void *owner);

/*
 * Queues a frame from the port called `sender`. A refusal is counted and logged, returned, and
 * worded in `why`; only a frame that was taken settles its receipt, perhaps before this returns.
 * `receipt` and `why` may be NULL.
 */
enum drop_reason radio_send(struct radio *radio, const char *sender, const struct host_frame *frame,
                            const struct receipt *receipt, struct problem *why);
/* If false, wait in line and stop reading from the sender, since radio_send() may refuse. */
bool radio_has_room(const struct radio *radio);
void radio_wait_for_room(struct radio *radio, struct room_waiter *waiter);
void radio_count_drop(struct radio *radio, enum drop_reason reason);

/*
 * Tries other RF settings, until the next reload that changes the radio. False at once if the
 * driver cannot do them, the modem is down or another change is under way. Otherwise `done` follows
 * from the loop, and if the modem did not accept them the old settings are back. Frames that are
 * already queued keep the settings that they were sent under.
 */
bool radio_retune(struct radio *radio, const struct ltnc_lora *rf,
                  void (*done)(void *owner, bool accepted), void *owner, struct problem *problem);
void radio_set_persistence(struct radio *radio, uint8_t persistence);
void radio_set_slot_time(struct radio *radio, double slot_time_ms);

#endif
