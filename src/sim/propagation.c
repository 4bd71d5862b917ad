#include "sim/propagation.h"

#include <math.h>

enum {
    CAPTURE_MARGIN_DB = 6,
    LOCK_SYMBOLS = 5,
    HEADER_SYMBOLS = 8,
    NOISE_DBM_PER_HZ = -165,
    /* Real receivers allow a quarter of the bandwidth, which would hide a wrong setting. */
    LARGEST_OFFSET_HZ = 5000,
};

static bool same_chirps(const struct ltnc_lora *a, const struct ltnc_lora *b)
{
    return a->spreading_factor == b->spreading_factor && a->bandwidth_hz == b->bandwidth_hz &&
           a->invert_iq == b->invert_iq;
}

double rf_offset_hz(const struct ltnc_lora *send, const struct ltnc_lora *listen)
{
    return (double)send->frequency_hz - listen->frequency_hz;
}

bool rf_agrees(const struct ltnc_lora *send, const struct ltnc_lora *listen)
{
    /* An explicit header tells the receiver the coding rate and whether there is a CRC. */
    const bool same_framing =
        send->implicit_header == listen->implicit_header &&
        (!send->implicit_header ||
         (send->coding_rate == listen->coding_rate && send->crc == listen->crc));
    return same_chirps(send, listen) && same_framing && send->sync_word == listen->sync_word &&
           ltnc_lora_uses_ldro(send) == ltnc_lora_uses_ldro(listen) &&
           fabs(rf_offset_hz(send, listen)) <= fmin(LARGEST_OFFSET_HZ, send->bandwidth_hz / 4.0);
}

bool rf_shares_chirps(const struct ltnc_lora *send, const struct ltnc_lora *listen)
{
    return same_chirps(send, listen) && fabs(rf_offset_hz(send, listen)) < send->bandwidth_hz / 2.0;
}

bool rf_overlaps(const struct ltnc_lora *send, const struct ltnc_lora *listen)
{
    return fabs(rf_offset_hz(send, listen)) < (send->bandwidth_hz + listen->bandwidth_hz) / 2.0;
}

bool rf_is_drowned(const struct ltnc_lora *rf, double rssi_dbm, const struct ltnc_lora *other,
                   double other_rssi_dbm)
{
    return rf_shares_chirps(rf, other) && rssi_dbm < other_rssi_dbm + CAPTURE_MARGIN_DB;
}

static double symbol_s(const struct ltnc_lora *rf)
{
    return ldexp(1, rf->spreading_factor) / rf->bandwidth_hz;
}

double rf_lock_window_s(const struct ltnc_lora *rf)
{
    return fmax(0, rf->tx_preamble_symbols - LOCK_SYMBOLS) * symbol_s(rf);
}

double rf_lock_time_s(const struct ltnc_lora *rf)
{
    return LOCK_SYMBOLS * symbol_s(rf);
}

double rf_header_end_s(const struct ltnc_lora *rf)
{
    return (rf->tx_preamble_symbols + 4.25 + HEADER_SYMBOLS) * symbol_s(rf);
}

double rf_noise_dbm(const struct ltnc_lora *rf)
{
    return NOISE_DBM_PER_HZ + 10 * log10(rf->bandwidth_hz);
}
