/* One of the daemon's packets as a line for people. */
#ifndef LORATNC_CLI_PACKET_LINE_H
#define LORATNC_CLI_PACKET_LINE_H

#include <jansson.h>
#include <stdbool.h>

struct packet_line {
    size_t name_width; /* of the longest radio's */
    bool shows_hex;
    bool shows_date;
};

void show_packet_line(const json_t *packet, const struct packet_line *line);

#endif
