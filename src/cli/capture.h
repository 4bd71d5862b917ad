/*
 * Packets as pcapng, for Wireshark: as AX.25 where a packet stands for such a frame, else as
 * LoRaTap. Each write is flushed, so the file is whole at any moment. Failures leave errno set.
 */
#ifndef LORATNC_CLI_CAPTURE_H
#define LORATNC_CLI_CAPTURE_H

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

bool capture_start(FILE *file);
/* `packet` is a report_traffic(). */
bool capture_packet(FILE *file, const json_t *packet);

#endif
