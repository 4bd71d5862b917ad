/* What a link with an RTS and a CTS, and the access layer, tell each other. See docs/access.md. */
#ifndef LORATNC_LINK_CONTENTION_H
#define LORATNC_LINK_CONTENTION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What a packet says about the channel. Zeroed, it says nothing, and the access layer guesses. */
struct channel_claim {
    bool is_stated;
    bool is_ours; /* this station takes part */
    bool is_for_everyone;
    uint32_t holder;   /* stands for a pair of stations, or for one that broadcasts; 0 if unknown */
    double duration_s; /* from the end of the packet. It replaces that holder's earlier claim. */
};

/* One destination's wait for the channel. It starts zeroed, and is zeroed by an answer. */
struct backoff {
    enum {
        BACKOFF_IDLE,
        BACKOFF_DEFERRING, /* until the channel is free, and then it draws */
        BACKOFF_COUNTING,  /* down, while the channel is free */
    } state;
    unsigned retries; /* in a row that got no answer, as the link counts them */
    double since_s;
    double drawn_at_s;
    double drawn_at_idle_s;
    double drawn_s;
};

/* A wish for the channel. */
struct contention {
    uint32_t holder;
    double slot_s;        /* from the order to send an RTS until the others have heard it */
    double turn_s;        /* the least that is worth an RTS and a CTS */
    bool is_acknowledged; /* so a collision is noticed */
    bool is_lone;         /* one packet is all that waits */
    bool has_turn;        /* the last exchange brought us what we now answer or pass on */
    bool yields;          /* the holder's other station goes first */
};

/* The channel, as one holder finds it. */
struct channel_view {
    double others_until_s; /* the NAV, as far as other stations have stated it */
    double txop_s;         /* how long the holder may keep the channel at a time */
    double held_s;         /* how much of that it has used */
    size_t contenders;     /* other holders that have lately had the channel */
};

#endif
