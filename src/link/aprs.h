/* What the APRS links offer to ports. They take a TNC2 monitor line as a text frame. */
#ifndef LORATNC_LINK_APRS_H
#define LORATNC_LINK_APRS_H

#include "link/link.h"

struct aprs_operations {
    /* Whether the radio is a terminal or tracker, which must announce itself every hour. */
    bool (*is_end_device)(const void *link);
};

#endif
