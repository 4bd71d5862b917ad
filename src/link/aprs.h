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

/* What a radio's settings let it do for an APRS-IS server. */
struct aprs_gating {
    bool to_server;
    bool to_air;
    double radius_km; /* within which it wants more than messages; 0 for none */
};

struct mailbox;

struct aprs_operations {
    /* Whether the radio is a terminal or tracker, which must announce itself every hour. */
    bool (*is_end_device)(const void *link);

    struct aprs_gating (*gating)(const void *settings);
    /* For a radio that gates to the air: queues a packet from APRS-IS, or says why not. */
    enum drop_reason (*offer_from_server)(void *link, const struct ltnc_tnc2 *packet);
    /* For the station's own messages, or NULL. */
    struct mailbox *(*mailbox)(void *link);
};

#endif
