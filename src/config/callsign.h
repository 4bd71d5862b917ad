/* One station has one spelling: in capitals, and without an SSID of 0. */
#ifndef LORATNC_CONFIG_CALLSIGN_H
#define LORATNC_CONFIG_CALLSIGN_H

#include "config/keys.h"

void callsign_normalise(char *callsign);
/* Whether both are spellings of one callsign. */
bool callsign_equal(const char *a, const char *b);
/* A `parse` for a field of CALLSIGN_SIZE. It makes capitals, and leaves a "-0". */
bool callsign_parse(const config_setting_t *setting, void *field, struct problem *problem);

#endif
