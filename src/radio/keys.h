/* The keys that every radio has, whatever its driver and link. */
#ifndef LORATNC_RADIO_KEYS_H
#define LORATNC_RADIO_KEYS_H

#include "config/keys.h"

/* These fill a struct radio_settings. */
extern const struct key radio_keys[];
/* These overwrite the link's defaults in a struct ltnc_lora, so they have no fallbacks. */
extern const struct key rf_keys[];

#endif
