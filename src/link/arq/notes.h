/* What links tell each other, in bodies of their own. */
#ifndef LORATNC_LINK_ARQ_NOTES_H
#define LORATNC_LINK_ARQ_NOTES_H

#include "link/arq/packet.h"
#include "link/peers.h"

enum note_type {
    NOTE_SEEK = 1, /* who has the first address? The others are the sender's. */
    NOTE_HAVE,
    NOTE_PING,
    NOTE_PONG,
    NOTE_CAPABILITIES,
    NOTE_POLL,   /* which of these broadcast segments do you have? */
    NOTE_REPORT, /* the answer */
    NOTE_REPAIR, /* one of them again */
    NOTE_JOIN,   /* poll me */
    NOTE_LOST,   /* these addresses are no longer the sender's */
};

enum {
    NOTE_MAX_ADDRESSES = PEERS_MAX_CLAIMS + 1,
};

/* What a station can do. On the air each member is an option, and one that is left out is zero. */
struct capabilities {
    uint8_t services; /* bit n: it offers service n */
};

/* Of a poll, a report or a repair. */
struct broadcast_facts {
    uint32_t id;
    uint8_t first;              /* a poll's oldest segment, or a report's first that is missing */
    uint8_t end;                /* the segment after the last one that was polled for */
    bool has_skipped;           /* it did without some before `first` */
    uint64_t beyond;            /* bit n: segment first + 1 + n is there */
    struct arq_segment segment; /* points into the note's bytes */
};

struct note {
    enum note_type type;
    char addresses[NOTE_MAX_ADDRESSES][PEERS_ADDRESS_SIZE];
    size_t address_count;
    uint16_t ping_number;
    struct signal_report signal; /* with which the ping was heard */
    struct capabilities capabilities;
    struct broadcast_facts broadcast;
};

/* Leaves out the addresses that do not fit. */
void note_encode(const struct note *note, struct packet *out);
/* False also for a type that is not known. */
bool note_decode(const uint8_t *bytes, size_t length, struct note *note);

#endif
