/* A coding rate as people write it: 5, "4:5" or "4/5". */
#ifndef LORATNC_LINK_CODING_RATE_H
#define LORATNC_LINK_CODING_RATE_H

#include "config/keys.h"

/* A `parse` for a uint8_t. */
bool setting_parse_coding_rate(const config_setting_t *setting, void *field,
                               struct problem *problem);

#endif
