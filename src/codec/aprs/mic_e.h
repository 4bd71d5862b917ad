/* Mic-E positions. */
#ifndef LORATNC_CODEC_APRS_MIC_E_H
#define LORATNC_CODEC_APRS_MIC_E_H

#include "codec/aprs/fields.h"

/* `in` is what follows the data type. */
enum ltnc_error aprs_read_mic_e(struct reader in, struct ltnc_aprs_report *report);

#endif
