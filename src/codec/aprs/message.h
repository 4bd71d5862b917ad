/* Messages, acks and rejs: ":ADDRESSEE:text{id". */
#ifndef LORATNC_CODEC_APRS_MESSAGE_H
#define LORATNC_CODEC_APRS_MESSAGE_H

#include "codec/aprs/fields.h"

bool aprs_defines_telemetry(struct reader text);
enum ltnc_error aprs_read_message(struct reader in, struct ltnc_aprs_report *report);

#endif
