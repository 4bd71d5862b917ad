/* What LoRa's physics allow between one sender and one receiver. */
#ifndef LORATNC_SIM_PROPAGATION_H
#define LORATNC_SIM_PROPAGATION_H

#include <loratnc/lora.h>

/* Whether a receiver set to `listen` demodulates what is sent with `send`. */
bool rf_agrees(const struct ltnc_lora *send, const struct ltnc_lora *listen);
/* Whether it at least finds the preamble. */
bool rf_shares_chirps(const struct ltnc_lora *send, const struct ltnc_lora *listen);
/* Whether it at least measures the signal. */
bool rf_overlaps(const struct ltnc_lora *send, const struct ltnc_lora *listen);
/* Whether a packet is lost to another one that overlaps it in time. */
bool rf_is_drowned(const struct ltnc_lora *rf, double rssi_dbm, const struct ltnc_lora *other,
                   double other_rssi_dbm);
/* How long after a packet's start a receiver can still lock on to its preamble. */
double rf_lock_window_s(const struct ltnc_lora *rf);
/* How long that takes. */
double rf_lock_time_s(const struct ltnc_lora *rf);
/* From a packet's start. */
double rf_header_end_s(const struct ltnc_lora *rf);
double rf_offset_hz(const struct ltnc_lora *send, const struct ltnc_lora *listen);

/* The noise in the bandwidth of `rf`, where that in 125 kHz is `floor_dbm`. */
double rf_noise_dbm(const struct ltnc_lora *rf, double floor_dbm);
/* The chance that white noise spoils a packet with so many bytes of payload. */
double rf_error_rate(const struct ltnc_lora *rf, double snr_db, size_t length);
/* The most that a chip usually reports, however strong the signal. */
double rf_snr_ceiling_db(const struct ltnc_lora *rf);
double rf_saturated_snr_db(double snr_db, double ceiling_db);

#endif
