/* A radio is one modem, one link and one transmit queue. Ports subscribe to it and send to it. */
#ifndef LORATNC_RADIO_RADIO_H
#define LORATNC_RADIO_RADIO_H

#include "base/table.h"
#include "radio/sender.h"
#include "radio/settings.h"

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
    /* A frame for clients, unless it is a FRAME_IP or a FRAME_SERVICE. */
    void (*frame)(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                  const struct signal_report *signal);
    void (*datagram)(void *owner, struct radio *radio, const struct frame *datagram);
    void (*service)(void *owner, struct radio *radio, const struct frame *frame);
    void (*message)(void *owner, struct radio *radio, const struct message_event *event);
    /* Whether a client is there to get what `frame` is given. */
    bool (*has_client)(void *owner);
    void (*traffic)(void *owner, struct radio *radio, const struct traffic *traffic);
    void (*noise_floor)(void *owner, struct radio *radio, double rssi_dbm);
    /* A sentence from the link, not escaped. */
    void (*notice)(void *owner, struct radio *radio, const char *text);
    /* It came up, went down, was retuned, ran out of duty cycle or dropped something. */
    void (*changed)(void *owner, struct radio *radio);
    /* A port is about to queue this frame. False refuses it. This one must not send. */
    bool (*allows)(void *owner, struct radio *radio, const char *sender, const struct frame *frame,
                   struct problem *why);
};

struct packet_count {
    uint64_t packets;
    uint64_t bytes;
};

struct radio_counters {
    struct packet_count sent;
    struct packet_count received;
    uint64_t drops[DROP_REASON_COUNT];
    double noise_floor_dbm; /* NAN if not measured */
};

/* How busy a radio is. */
struct radio_load {
    size_t queued_frames;
    size_t queued_bytes;
    size_t queued_places;
    size_t overflow_frames;
    double total_airtime_s;
    double last_hour_s;
    double duty_wait_s; /* until the duty cycle has room again, whether or not a packet waits */
    bool is_duty_limited;
    bool is_duty_paced; /* for want of a record of the last hour */
};

/* Copies both arguments. The device is left alone until radio_start(), which may be repeated. */
struct radio *radio_create(const struct radio_settings *settings, const struct station *station);
void radio_start(struct radio *radio);
/* Takes new settings for the same link type, and restarts only the parts that they change. */
void radio_reconfigure(struct radio *radio, const struct radio_settings *settings,
                       const struct station *station);
/* Optional, before its ports close: what they then drop counts among the frames left unsent. */
void radio_stop(struct radio *radio);
void radio_destroy(struct radio *radio);

const char *radio_name(const struct radio *radio);
const struct radio_settings *radio_settings(const struct radio *radio);
/* The link's state, for the operations that its type offers. */
void *radio_link(const struct radio *radio);
const struct modem_status *radio_modem_status(const struct radio *radio);
bool radio_has_client(const struct radio *radio);
bool radio_is_up(const struct radio *radio);
/* Whether nothing can leave for now: it is down, or its duty cycle is used up. */
bool radio_is_stalled(const struct radio *radio);
const struct radio_counters *radio_counters(const struct radio *radio);
struct radio_load radio_load(struct radio *radio);
/* Of `struct neighbour`. */
struct table *radio_heard(const struct radio *radio);
/* The longest frame that it carries. */
size_t radio_mtu(const struct radio *radio);
/* Of a packet of that length on this radio, with the settings that it sends with. */
struct packet_timing radio_timing(const struct radio *radio, size_t length);
/* Likewise, at the slowest station to allow for. */
struct packet_timing radio_slowest_timing(const struct radio *radio, size_t length);
/* From the end of a question until its answer has been heard, after the longest back-off. */
double radio_answer_s(const struct radio *radio, struct packet_timing question,
                      struct packet_timing answer);
/* The settings in force, which radio_retune() may have changed. */
const struct ltnc_lora *radio_rf(const struct radio *radio);
const struct rf_plan *radio_plan(const struct radio *radio);

void radio_subscribe(struct radio *radio, const struct radio_handlers *handlers, void *owner);
/* Ends the subscription, receipts, wait and retuning of `owner`. Its queued frames still go. */
void radio_forget(struct radio *radio, const void *owner);

/*
 * Queues a frame from the port called `sender`. A refusal is counted and logged, returned, and
 * worded in `why`. Any other frame gets its receipt exactly once, from the loop. `receipt` and
 * `why` may be NULL. A flow that has less than QUEUE_FLOW_SHARE queued need not ask for room.
 */
enum drop_reason radio_send(struct radio *radio, const char *sender, const struct frame *frame,
                            const struct receipt *receipt, struct problem *why);
/* Likewise, for a sender that has no room and cannot wait: the frame waits in the overflow. */
enum drop_reason radio_send_later(struct radio *radio, const char *sender,
                                  const struct frame *frame, const struct receipt *receipt,
                                  struct problem *why);
/*
 * Takes back the frame whose receipt has that owner and tag. It is counted under `reason`, and gets
 * no receipt. False if there is none, or the link has begun on it.
 */
bool radio_cancel(struct radio *radio, const void *owner, uint32_t tag, enum drop_reason reason);
/* Walks the queue, for a port that weeds its own frames. Their priority and age give the order. */
struct queued_frame *radio_next_frame(const struct radio *radio, const struct queued_frame *after);
/* Drops a frame that is FRAME_WAITING. Its receipt says so. */
void radio_withdraw(struct radio *radio, struct queued_frame *queued, enum drop_reason reason);
/* If false, wait in line and stop reading from the sender, since radio_send() may refuse. */
bool radio_has_room_for(const struct radio *radio, const struct room_waiter *waiter);
void radio_wait_for_room(struct radio *radio, struct room_waiter *waiter);
void radio_leave_line(struct radio *radio, struct room_waiter *waiter);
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
