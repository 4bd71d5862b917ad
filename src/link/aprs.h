/* What the APRS links offer to ports. They take a TNC2 monitor line as a text frame. */
#ifndef LORATNC_LINK_APRS_H
#define LORATNC_LINK_APRS_H

#include "link/link.h"

#include <loratnc/tnc2.h>

/* A TNC2 monitor line, with no line ending and no NUL. */
struct aprs_line {
    uint8_t bytes[LTNC_TNC2_MAX_LINE];
    size_t length;
};

enum {
    /* Seeed asks for a receive preamble that is longer than the sender's. */
    APRS_PREAMBLE_MARGIN_SYMBOLS = 8,
};

enum aprs_repeating {
    APRS_REPEATS_FREELY,
    APRS_REPEATS_ACROSS, /* only from and to other radios: the link has repeats of its own */
    APRS_REPEATS_NEVER,
};

/* What a radio's settings let it do for an APRS-IS server, a digipeater or a beacon. */
struct aprs_gating {
    bool to_server;
    bool to_air;
    double radius_km; /* within which it wants more than messages; 0 for none */
    enum aprs_repeating repeating;
    const char *destination; /* of the station's own packets */
    bool may_only_listen;    /* nothing in its settings asks it to transmit */
};

struct mailbox;

struct aprs_operations {
    /* Whether the radio is a terminal or tracker, which must announce itself every hour. */
    bool (*is_end_device)(const void *link);

    struct aprs_gating (*gating)(const void *settings);
    /*
     * These two are for a radio that gates to the air. `path`, which may be empty, leads to the
     * stations that it hears only through digipeaters.
     */
    bool (*reaches)(void *link, struct ltnc_span callsign, const char *path);
    /* Queues a packet from APRS-IS, or says why not. Only one that is queued gets the receipt. */
    enum drop_reason (*offer_from_server)(void *link, const struct ltnc_tnc2 *packet,
                                          const char *path, const struct receipt *receipt);
    /* For the station's own messages, or NULL. */
    struct mailbox *(*mailbox)(void *link);
};

#endif
