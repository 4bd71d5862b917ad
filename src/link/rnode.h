/* What RNodes ask of a station beyond their air format. */
#ifndef LORATNC_LINK_RNODE_H
#define LORATNC_LINK_RNODE_H

#include <loratnc/lora.h>

/* An RNode with an SX1262 restarts its receiver if the header has not come by this one's end. */
uint16_t rnode_longest_preamble(const struct ltnc_lora *rf);

#endif
