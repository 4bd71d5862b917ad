/* LoRa APRS, the older text format: the bytes 3C FF 01, then a TNC2 monitor line. */
#ifndef LORATNC_LORA_APRS_H
#define LORATNC_LORA_APRS_H

#include <loratnc/lora.h>
#include <loratnc/tnc2.h>

enum {
    LTNC_LORA_APRS_PREFIX_LENGTH = 3,
    LTNC_LORA_APRS_MAX_LINE = LTNC_LORA_MAX_PAYLOAD - LTNC_LORA_APRS_PREFIX_LENGTH,
};

/* 433.775 MHz, SF12, 125 kHz. */
struct ltnc_lora ltnc_lora_aprs_rf(void);

enum ltnc_error ltnc_lora_aprs_encode(const struct ltnc_tnc2 *packet, uint8_t *out, size_t capacity,
                                      size_t *length);
/* The spans of `packet` point into `bytes`. */
enum ltnc_error ltnc_lora_aprs_decode(const uint8_t *bytes, size_t length,
                                      struct ltnc_tnc2 *packet);

#endif
