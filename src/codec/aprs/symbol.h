/* The symbol of a packet that has none of its own. */
#ifndef LORATNC_CODEC_APRS_SYMBOL_H
#define LORATNC_CODEC_APRS_SYMBOL_H

#include "codec/aprs/fields.h"

void aprs_symbol_from_addresses(const struct ltnc_tnc2 *packet,
                                struct ltnc_aprs_position *position);

#endif
