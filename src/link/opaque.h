/* What the links that carry a client's frame unchanged have in common. */
#ifndef LORATNC_LINK_OPAQUE_H
#define LORATNC_LINK_OPAQUE_H

#include "link/link.h"

/* SF7 at 500 kHz, as other Wio-E5 stations use. No frequency is lawful everywhere. */
struct ltnc_lora opaque_defaults(const void *settings);
/* Leaves it to the radio to tell whose turn it is. */
void opaque_plan(const void *settings, struct rf_plan *plan);

/* DROP_NONE if the frame fits in `limit` bytes, else the reason and the remedy. */
enum drop_reason opaque_check_length(const char *link_name, const struct frame *frame, size_t limit,
                                     struct problem *why);

/* As a monitor line if the bytes are AX.25, else as they are, cut to LINK_MAX_TEXT. */
void opaque_describe(const uint8_t *bytes, size_t length, struct packet_summary *summary);

#endif
