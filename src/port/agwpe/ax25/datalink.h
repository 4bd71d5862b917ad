/*
 * One AX.25 connection, after version 2.2 of the specification. It has no clock and does no I/O.
 * After each event, call datalink_expire(), take what datalink_pull() gives, and come back after
 * datalink_wait_s().
 *
 * Where the specification would reset the link, this ends it, since a reset can lose or repeat
 * data without a word.
 */
#ifndef LORATNC_PORT_AGWPE_AX25_DATALINK_H
#define LORATNC_PORT_AGWPE_AX25_DATALINK_H

#include "port/agwpe/ax25/receiver.h"
#include "port/agwpe/ax25/sender.h"
#include "port/agwpe/ax25/timing.h"
#include "port/agwpe/ax25/xid.h"

enum {
    DATALINK_MAX_QUEUED = 64,
};

enum datalink_state {
    DATALINK_DISCONNECTED,
    DATALINK_AWAITING_V22_CONNECTION, /* SABME */
    DATALINK_AWAITING_CONNECTION,     /* SABM */
    DATALINK_CONNECTED,
    DATALINK_AWAITING_ANSWER, /* to the poll that ends a burst */
    DATALINK_TIMER_RECOVERY,
    DATALINK_AWAITING_RELEASE,
};

enum datalink_ending {
    ENDING_NONE,
    ENDING_CLOSED,
    ENDING_ABORTED,
    ENDING_BY_PEER,
    ENDING_REFUSED,
    ENDING_NO_ANSWER,
    ENDING_NO_PROGRESS,
    ENDING_RESET,
    ENDING_PROTOCOL_ERROR,
};

enum reject_state {
    REJECT_NONE,
    REJECT_DUE,
    REJECT_SENT,
};

/* What is to be sent, besides I frames. */
struct owed_frames {
    enum ax25_type response; /* UA, DM or XID; AX25_UNKNOWN for none */
    bool response_is_final;
    bool final; /* the answer to a poll */
    bool ack;
    bool srej;    /* for each gap from `next_gap` on */
    bool command; /* that of the state */
    bool xid;     /* the command */
    enum reject_state reject;
    uint32_t next_gap;
};

/* A frame that was pulled and has not left yet. */
struct queued_ax25 {
    uint32_t tag;
    uint32_t number; /* of an I frame */
    bool is_retry;
    struct ax25_frame frame;
};

/* T1 while something is awaited, and else T3. */
struct datalink_timer {
    double started_s;
    double t1_s;
    double held_until_s; /* by other traffic */
};

/* Others may read it. */
struct datalink {
    enum datalink_state state;
    enum datalink_ending ending;
    enum ax25_modulus modulus;
    bool is_caller;
    bool has_connected;
    bool has_srej;
    bool is_closing;
    bool holds_up_writer; /* for its owner to set: a busy peer then has only so long */
    bool peer_is_busy;

    struct sender sender;
    struct receiver receiver;
    struct timing timing;
    struct owed_frames owed;
    struct datalink_timer timer;

    struct queued_ax25 queued[DATALINK_MAX_QUEUED];
    size_t queued_count;
    uint32_t last_tag;
    uint8_t xid[XID_MAX_LENGTH];

    unsigned tries;       /* of the state's command */
    unsigned sabme_tries; /* before SABM */
    unsigned xid_tries;   /* of a command that is not answered yet */
    unsigned polls_heard; /* while ours is not answered */
    unsigned stalls;      /* answers in a row that acknowledged nothing new */
    unsigned peer_turns;  /* answers that its data may yet follow */
    unsigned burst_limit;
    unsigned burst_count;
    size_t poll_length;
    double quiet_until_s; /* the peer may still be sending */
    double xid_due_s;     /* if it has no frames to follow */
    double last_left_s;
    double last_heard_s;
    double progress_s;
    uint64_t attempts; /* I frames, calls and polls that have left */
    uint64_t retries;  /* those of them that were needed because an earlier one went unanswered */
};

/* It starts disconnected. Call datalink_connect(), or give it the SABM or SABME of a caller. */
void datalink_init(struct datalink *link, const struct channel_costs *costs, uint32_t seed);
void datalink_free(struct datalink *link);

/* Sends SABME that many times, which may be none, and then SABM. */
void datalink_connect(struct datalink *link, unsigned sabme_tries, double now_s);
void datalink_write(struct datalink *link, uint8_t pid, const uint8_t *bytes, size_t length,
                    double now_s);
/* Of `receiver.unread`, which must hold something. */
size_t datalink_read(struct datalink *link, uint8_t *out, size_t most);
/* Disconnects once all that was written is acknowledged. */
void datalink_close(struct datalink *link, double now_s);
/* Ends it at once, with one DM to say so. */
void datalink_abort(struct datalink *link);

/* Whether this frame from the peer makes the queued ones stale. If so, withdraw them first. */
bool datalink_is_outdated_by(const struct datalink *link, const struct ax25_frame *frame);
void datalink_receive(struct datalink *link, const struct ax25_frame *frame, double now_s);
/* Some packet has just been on the air, so an answer may be late. */
void datalink_note_traffic(struct datalink *link, double now_s);

void datalink_expire(struct datalink *link, double now_s);
/* The next frame to queue, which is good until the next call, or NULL. */
const struct queued_ax25 *datalink_pull(struct datalink *link, double now_s);
bool datalink_can_pull(const struct datalink *link, double now_s);
/* That frame has left, or has been lost on its way to the air. */
void datalink_left(struct datalink *link, uint32_t tag, double now_s);
/* The last of `queued` will not go. */
void datalink_withdraw_newest(struct datalink *link);
/* INFINITY if only an event or a pull can move it on. */
double datalink_wait_s(const struct datalink *link, double now_s);

/* It has ended, and has nothing more to pull. */
bool datalink_is_finished(const struct datalink *link);

#endif
