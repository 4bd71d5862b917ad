#include "sim/propagation.h"

#include <math.h>

enum {
    CAPTURE_MARGIN_DB = 6,
    LOCK_SYMBOLS = 5,
    HEADER_SYMBOLS = 8,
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

/* Croce and others (2018) measured 8 or 9 dB at SF7, 13 to 15 at SF9, and 23 to 25 at SF12. */
static double rejection_db(const struct ltnc_lora *rf)
{
    return 8.5 + 3 * (rf->spreading_factor - 7);
}

/* How much of the power that is sent falls into the receiver's bandwidth. */
static double share_in_band_db(const struct ltnc_lora *send, const struct ltnc_lora *listen)
{
    const double overlap_hz =
        (send->bandwidth_hz + listen->bandwidth_hz) / 2.0 - fabs(rf_offset_hz(send, listen));
    return 10 * log10(fmin(fmin(overlap_hz, listen->bandwidth_hz) / send->bandwidth_hz, 1));
}

bool rf_is_drowned(const struct ltnc_lora *rf, double rssi_dbm, const struct ltnc_lora *other,
                   double other_rssi_dbm)
{
    if (same_chirps(rf, other))
        return rf_shares_chirps(rf, other) && rssi_dbm < other_rssi_dbm + CAPTURE_MARGIN_DB;
    return rf_overlaps(other, rf) &&
           other_rssi_dbm + share_in_band_db(other, rf) > rssi_dbm + rejection_db(rf);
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

double rf_noise_dbm(const struct ltnc_lora *rf, double floor_dbm)
{
    return floor_dbm + 10 * log10(rf->bandwidth_hz / 125e3);
}

static double ratio_of(double db)
{
    return pow(10, db / 10);
}

/*
 * Errors fall exponentially with the signal's power, and add up over the header and the payload.
 * The constants fit a calculation for SF7, whose floor is -7.5 dB: 255 bytes are lost 90% of the
 * time at -8.7 dB, 10% at -7.3 and 1% at -6.5, and 20 bytes gain 0.9 dB.
 */
double rf_error_rate(const struct ltnc_lora *rf, double snr_db, size_t length)
{
    static const double header_bytes = 12;
    const double margin = ratio_of(snr_db - ltnc_lora_snr_limit_db(rf->spreading_factor));
    return -expm1(-(header_bytes + (double)length) * exp(3.5 - 10.85 * margin));
}

double rf_snr_ceiling_db(const struct ltnc_lora *rf)
{
    return fmin(12, 18 - rf->spreading_factor);
}

/* The chip's own noise grows with the signal. */
double rf_saturated_snr_db(double snr_db, double ceiling_db)
{
    return -10 * log10(ratio_of(-snr_db) + ratio_of(-ceiling_db));
}
