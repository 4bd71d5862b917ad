/* Packs the frames for one destination into segments, and keeps each until it has arrived. */
#ifndef LORATNC_LINK_ARQ_SENDER_H
#define LORATNC_LINK_ARQ_SENDER_H

#include "base/meter.h"
#include "link/arq/body.h"
#include "link/link.h"
#include "link/peers.h"

enum {
    SENDER_NOTES = 16,
};

enum destination {
    TO_EVERYONE,
    TO_LISTENERS, /* whoever hears its one broadcast */
    TO_STATION,   /* by its callsign */
    TO_AX25,      /* the station behind that address if there is one, else everyone */
    TO_IP,
};

/* The `link_data` of each queued frame. */
struct tx_info {
    enum destination destination;
    char address[PEERS_ADDRESS_SIZE];
    struct arq_sender
        *sender; /* NULL while it is held back. It may change until the frame is taken. */
    bool is_shared;
    bool needs_repair; /* if it is broadcast */
    bool is_missed;    /* by a neighbour that no longer answers */
    bool is_tcp;
    bool is_packed;
    uint64_t last_segment;
    double due_s; /* of a frame that goes once */
};

struct sender_counters {
    struct meter arrived; /* bytes */
    struct meter packets;
    struct meter retries;
    uint64_t undelivered;
};

/* The body that is being split. */
struct open_body {
    uint8_t *bytes; /* NULL if there is none */
    size_t length;
    size_t packed;
    struct arq_label label;
    struct queued_frame *queued; /* NULL for a note */
};

/* It starts zeroed, but for its first two members. */
struct arq_sender {
    struct link_host *host;
    bool is_broadcast;
    uint64_t oldest; /* the window's segments, by number */
    uint64_t next;
    uint64_t repairs_before; /* of broadcasts: the later segments need no repair */
    bool lingers; /* it keeps those too that have arrived, unless a note needs the room */
    struct kept_segment *window[ARQ_WINDOW];
    struct open_body body;
    struct body_memory memory;
    struct packet *notes[SENDER_NOTES];

    uint64_t short_turns_until; /* a segment's number: a short frame has lately cut in */
    bool is_spoiled;            /* the queue has dropped a frame that is in its segments */
    struct sender_counters counters;
};

/* What could be sent now. New frames are counted as if they did not compress. */
struct backlog {
    unsigned packets;
    size_t bytes;
};

/* Goes ahead of the frames. One that waits already is left out. False if there is no room. */
bool arq_sender_add_note(struct arq_sender *sender, const struct packet *note);
bool arq_sender_has_notes(const struct arq_sender *sender);
void arq_sender_drop_notes(struct arq_sender *sender);

struct backlog arq_sender_backlog(const struct arq_sender *sender, size_t segment_size);
/* Whether short frames have lately had to overtake long ones, as when somebody types. */
bool arq_sender_is_interactive(const struct arq_sender *sender);
/* Whether it has sent segments of which it has no news. */
bool arq_sender_awaits_ack(const struct arq_sender *sender);
/* Of the segments that it keeps. */
size_t arq_sender_longest_segment(const struct arq_sender *sender);

/* The oldest segment that is due, whatever its length, else a new one. There must be a backlog. */
struct arq_segment arq_sender_segment(struct arq_sender *sender, size_t room);
/* Of the backlog, what is left beside that segment. */
struct backlog arq_sender_backlog_after(const struct arq_sender *sender,
                                        const struct arq_segment *segment, size_t segment_size);
void arq_sender_sent(struct arq_sender *sender, uint8_t number);
/* Settles the frames that have arrived; the other segments are due again. False if none is new. */
bool arq_sender_acknowledge(struct arq_sender *sender, const struct arq_ack *ack, double now_s);

/* These five are for broadcasts. */
uint64_t arq_sender_sent_before(const struct arq_sender *sender);
/* It must be in the window. */
struct arq_segment arq_sender_kept(const struct arq_sender *sender, uint64_t number);
/* Whether it keeps segments for repair, or has frames that will need it. */
bool arq_sender_has_repairable(const struct arq_sender *sender);
/* The frames in this segment and later ones will count as undelivered. */
void arq_sender_mark_missed(struct arq_sender *sender, uint64_t number);
/* The segments before this one have arrived. Returns the bytes of repaired frames in them. */
size_t arq_sender_release(struct arq_sender *sender, uint64_t before, double now_s);

/* As link_type's `settled`. */
void arq_sender_frame_settled(struct queued_frame *queued, enum drop_reason outcome);
/* Starts again from segment 0. Frames that may or may not have arrived are undelivered. */
void arq_sender_restart(struct arq_sender *sender, const char *why);
/* Likewise, and drops all that waits too, but for TCP's datagrams, which are routed anew. */
void arq_sender_give_up(struct arq_sender *sender, enum drop_reason reason, const char *why);
size_t arq_sender_frame_count(const struct arq_sender *sender);
/* It must have no frames. */
void arq_sender_close(struct arq_sender *sender);

#endif
