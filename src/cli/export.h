/* The history's packets and stations for other programs, on stdout. Their text stays text. */
#ifndef LORATNC_CLI_EXPORT_H
#define LORATNC_CLI_EXPORT_H

#include <jansson.h>

void csv_begin(void);
void csv_add_packet(const json_t *packet);

/* All stations come before the positions, and those come station by station. */
void gpx_begin(void);
void gpx_add_station(const json_t *station);
void gpx_add_position(const json_t *packet);
void gpx_end(void);

#endif
