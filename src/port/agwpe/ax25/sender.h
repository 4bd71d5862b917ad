/* The sending half of a connection: it cuts data into I frames, and keeps them until their ack. */
#ifndef LORATNC_PORT_AGWPE_AX25_SENDER_H
#define LORATNC_PORT_AGWPE_AX25_SENDER_H

#include "port/agwpe/ax25/buffer.h"
#include "port/agwpe/ax25/frame.h"

enum {
    AX25_MIN_PACLEN = 40, /* the longest packet then fits the segmenter's count */
    AX25_MAX_PACLEN = 512,
    AX25_MAX_WINDOW = 63, /* with more, SREJ could not tell old frames from new */
    SENDER_SLOTS = AX25_MAX_WINDOW + 1,
};

struct sent_frame {
    struct piece *piece;
    unsigned transmissions;
    bool is_due;
};

/* Frames are counted from the start of the connection. Only the air sees the modulus. */
struct sender {
    struct buffer unsent;
    struct sent_frame slots[SENDER_SLOTS];
    uint32_t acknowledged; /* V(A) */
    uint32_t numbered;     /* one past the newest frame */
    size_t paclen;
    uint32_t window;
    bool may_segment; /* a station of version 2.0 cannot join segments */
    uint64_t acknowledged_bytes;
    uint64_t retransmissions;
};

void sender_add(struct sender *sender, uint8_t pid, const uint8_t *bytes, size_t length);
void sender_clear(struct sender *sender);
/* Those that are not acknowledged, and those that the unsent data will make. */
size_t sender_outstanding_frames(const struct sender *sender);

/* Whether a frame is due again, or the window has room for a new one. */
bool sender_has_next(const struct sender *sender);
/* Fills in its PID and information, and returns its number. There must be one. */
uint32_t sender_next(struct sender *sender, struct ax25_frame *frame);
/* That frame did not go after all. */
void sender_take_back(struct sender *sender, uint32_t number);

/* The number that an N(R) stands for. False if no such frame has been sent. */
bool sender_resolve(const struct sender *sender, uint8_t nr, enum ax25_modulus modulus,
                    uint32_t *number);
/* All before `number`, which sender_resolve() gave, have arrived. */
void sender_acknowledge(struct sender *sender, uint32_t number);
void sender_repeat(struct sender *sender, uint32_t number);
void sender_repeat_all(struct sender *sender);

#endif
