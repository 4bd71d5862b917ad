#include "codec/cursor.h"

#include <loratnc/lora.h>

/* Each bandwidth is 13 MHz divided by a whole number; its usual name is that, rounded. */
enum {
    CLOCK_MHZ = 13,
};

static const struct bandwidth {
    uint32_t named_hz;
    uint32_t divisor;
} bandwidths[] = {
    {7800, 1664}, {10400, 1248}, {15600, 832},  {20800, 624}, {31250, 416},
    {41700, 312}, {62500, 208},  {125000, 104}, {250000, 52}, {500000, 26},
    {203125, 64}, {406250, 32},  {812500, 16},
};

static const struct bandwidth *bandwidth_near(uint32_t hz)
{
    for (size_t i = 0; i < COUNT_OF(bandwidths); i++) {
        const uint32_t named_hz = bandwidths[i].named_hz;
        if (hz >= named_hz - named_hz / 100 && hz <= named_hz + named_hz / 100)
            return &bandwidths[i];
    }
    return NULL;
}

static uint64_t symbol_ticks(const struct ltnc_lora *rf)
{
    const struct bandwidth *bandwidth = bandwidth_near(rf->bandwidth_hz);
    if (!bandwidth || rf->spreading_factor < 5 || rf->spreading_factor > 12)
        return 0;
    return (uint64_t)bandwidth->divisor << rf->spreading_factor;
}

struct ltnc_lora ltnc_lora_usual(uint32_t frequency_hz, uint8_t spreading_factor,
                                 uint32_t bandwidth_hz)
{
    return (struct ltnc_lora){
        .frequency_hz = frequency_hz,
        .bandwidth_hz = bandwidth_hz,
        .tx_preamble_symbols = 8,
        .rx_preamble_symbols = 8,
        .spreading_factor = spreading_factor,
        .coding_rate = 5,
        .sync_word = LTNC_LORA_SYNC_PRIVATE,
        .power_dbm = 22,
        .crc = true,
    };
}

uint32_t ltnc_lora_bandwidth_near(uint32_t hz)
{
    const struct bandwidth *bandwidth = bandwidth_near(hz);
    return bandwidth ? bandwidth->named_hz : 0;
}

bool ltnc_lora_bandwidth_fits_band(const struct ltnc_lora *rf)
{
    const struct bandwidth *bandwidth = bandwidth_near(rf->bandwidth_hz);
    return bandwidth && (bandwidth->divisor % CLOCK_MHZ == 0 || rf->frequency_hz >= 2400000000);
}

bool ltnc_lora_uses_ldro(const struct ltnc_lora *rf)
{
    return rf->ldro == LTNC_LDRO_AUTO ? symbol_ticks(rf) / CLOCK_MHZ >= 16000
                                      : rf->ldro == LTNC_LDRO_ON;
}

bool ltnc_lora_equal(const struct ltnc_lora *a, const struct ltnc_lora *b)
{
    return a->frequency_hz == b->frequency_hz && a->bandwidth_hz == b->bandwidth_hz &&
           a->tx_preamble_symbols == b->tx_preamble_symbols &&
           a->rx_preamble_symbols == b->rx_preamble_symbols &&
           a->spreading_factor == b->spreading_factor && a->coding_rate == b->coding_rate &&
           a->sync_word == b->sync_word && a->power_dbm == b->power_dbm && a->crc == b->crc &&
           a->implicit_header == b->implicit_header && a->invert_iq == b->invert_iq &&
           ltnc_lora_uses_ldro(a) == ltnc_lora_uses_ldro(b);
}

double ltnc_lora_snr_limit_db(uint8_t spreading_factor)
{
    return 10.0 - 2.5 * spreading_factor;
}

/* Semtech's formula for the SX126x, which frames SF5 and SF6 a little differently. */
uint64_t ltnc_airtime_us(const struct ltnc_lora *rf, size_t length)
{
    const uint64_t symbol = symbol_ticks(rf);
    if (symbol == 0)
        return 0;

    const int64_t sf = rf->spreading_factor;
    const bool short_symbols = sf < 7;
    const int64_t bits = 8 * (int64_t)length + (rf->crc ? 16 : 0) - 4 * sf +
                         (short_symbols ? 0 : 8) + (rf->implicit_header ? 0 : 20);
    const int64_t bits_per_block = 4 * (ltnc_lora_uses_ldro(rf) ? sf - 2 : sf);
    const uint64_t blocks = bits > 0 ? (uint64_t)((bits + bits_per_block - 1) / bits_per_block) : 0;
    const uint64_t symbols = rf->tx_preamble_symbols + 8U + blocks * rf->coding_rate;
    const uint64_t sync_quarters = short_symbols ? 25 : 17;
    return (4 * symbols + sync_quarters) * symbol / 4 / CLOCK_MHZ;
}
