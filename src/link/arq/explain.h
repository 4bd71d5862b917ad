/* The link in words and figures, for monitors and the status. */
#ifndef LORATNC_LINK_ARQ_EXPLAIN_H
#define LORATNC_LINK_ARQ_EXPLAIN_H

#include "link/arq/addresses.h"

/* Fills the summary's remark. */
void explain_packet(const struct arq_header *header, const struct arq_segment *segment,
                    const struct ltnc_lora *rf, struct packet_summary *summary);
/* Shows a client's frame in the summary, and leaves its stations as they are. */
void explain_frame(const uint8_t *frame, size_t length, struct packet_summary *summary);
/* Likewise, for the first client's frame that lies whole in the segment. */
void explain_whole_frame(const struct arq_segment *segment, struct packet_summary *summary);
void explain_status(struct addresses *addresses, json_t *status, double now_s);

#endif
