/* LoRa modulation settings, and the time that a packet spends on the air. */
#ifndef LORATNC_LORA_H
#define LORATNC_LORA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    LTNC_LORA_MAX_PAYLOAD = 255,
    LTNC_LORA_SYNC_PRIVATE = 0x12,
    LTNC_LORA_SYNC_PUBLIC = 0x34,
};

/* Low data rate optimisation. Both ends must agree on it. */
enum ltnc_ldro {
    LTNC_LDRO_AUTO, /* on when a symbol lasts 16 ms or more */
    LTNC_LDRO_ON,
    LTNC_LDRO_OFF,
};

struct ltnc_lora {
    uint32_t frequency_hz;
    uint32_t bandwidth_hz; /* by its usual name: 7800, 10400 ... 812500 */
    enum ltnc_ldro ldro;
    uint16_t tx_preamble_symbols;
    uint16_t rx_preamble_symbols;
    uint8_t spreading_factor; /* 5 to 12 */
    uint8_t coding_rate;      /* 5 to 8, for 4:5 to 4:8 */
    uint8_t sync_word;
    int8_t power_dbm;
    bool crc;
    bool implicit_header;
    bool invert_iq;
};

/* Coding rate 4:5, private sync word, preambles of 8, explicit header, CRC on, 22 dBm. */
struct ltnc_lora ltnc_lora_usual(uint32_t frequency_hz, uint8_t spreading_factor,
                                 uint32_t bandwidth_hz);

/* The one of LoRa's bandwidths that lies within 1% of `hz`, else 0. */
uint32_t ltnc_lora_bandwidth_near(uint32_t hz);
/* Those of 203.125, 406.25 and 812.5 kHz exist only at 2.4 GHz. */
bool ltnc_lora_bandwidth_fits_band(const struct ltnc_lora *rf);

bool ltnc_lora_uses_ldro(const struct ltnc_lora *rf);
bool ltnc_lora_equal(const struct ltnc_lora *a, const struct ltnc_lora *b);

/* The lowest SNR at which this spreading factor still demodulates. */
double ltnc_lora_snr_limit_db(uint8_t spreading_factor);

/* Preamble, header, `length` bytes and CRC. 0 if `rf` is not a LoRa mode. */
uint64_t ltnc_airtime_us(const struct ltnc_lora *rf, size_t length);

#endif
