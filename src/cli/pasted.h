/* Packets as people paste them from monitors, logs and source code. */
#ifndef LORATNC_CLI_PASTED_H
#define LORATNC_CLI_PASTED_H

#include "codec/cursor.h"
#include "link/link.h"

/* Drops a leading "[0] " and turns "<0x1c>" into its byte. The result is never the longer. */
void pasted_text(struct reader line, struct writer *out);
/* Hexadecimal, whose bytes may each have "0x" before them, and spaces, commas or colons between. */
bool pasted_hex(struct reader line, struct packet *packet, struct problem *problem);

#endif
