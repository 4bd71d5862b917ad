/* The packets that the self-test sends, and a filter that lets no other long hex into a report. */
#ifndef LORATNC_CLI_SELFTEST_PATTERN_H
#define LORATNC_CLI_SELFTEST_PATTERN_H

#include "base/packet.h"

/* Each differs from the one before. */
struct packet pattern_packet(size_t length);
/* Writes x over six or more bytes of hex, such as a DevEUI or a key, unless they are a pattern. */
void pattern_hide_others(char *text);

#endif
