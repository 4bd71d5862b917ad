/* The broadcasts of other stations, and the sessions between them, that this one overhears. */
#ifndef LORATNC_LINK_ARQ_STREAMS_H
#define LORATNC_LINK_ARQ_STREAMS_H

#include "link/arq/receiver.h"

enum {
    MAX_STREAMS = 64,
    MAX_STRANGERS = 8,
};

/* One direction of a session between others, or a station's broadcasts. */
struct arq_stream {
    uint32_t key;             /* 0 while the place is free */
    char from[CALLSIGN_SIZE]; /* empty until a packet names it */
    char to[CALLSIGN_SIZE];
    double heard_at_s;
    struct follower follower;

    /* Of broadcasts. repair.c keeps these. */
    uint32_t polled_in;   /* our ID in the session of the last poll */
    double plain_until_s; /* the end of a turn that is not repaired */
    bool is_invited;      /* a turn that is repaired has just been heard */
    bool has_gap;
    double waits_since_s; /* for a poll: since the gap, or since the last join */
    unsigned joins;       /* that have brought no poll */
    bool is_unrepaired;   /* its sender does not hear us, so nothing waits for a repair */
    bool has_skipped;     /* we stopped waiting for a segment, and have not said so */
};

/* A packet with a key that is not known. */
struct stranger {
    uint32_t key;
    uint16_t check;
};

/* It starts zeroed. */
struct streams {
    struct arq_stream all[MAX_STREAMS];
    struct stranger strangers[MAX_STRANGERS];
    size_t strangers_seen;
    uint32_t recurring[MAX_STREAMS];
    size_t recurring_seen;
};

struct arq_stream *streams_find(struct streams *streams, uint32_t key);
/* Finds or adds. */
struct arq_stream *streams_add(struct streams *streams, uint32_t key, const char *from,
                               const char *to, double now_s);
/* Any foreign packet gives some key. Whether two different ones have now given this one. */
bool streams_is_recurring(struct streams *streams, uint32_t key, const struct packet *packet);
void streams_forget(struct arq_stream *stream);
void streams_close(struct streams *streams);

#endif
