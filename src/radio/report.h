/*
 * Radios and their traffic as JSON, for the control socket and the station page. The caller owns
 * each result. Text is already escaped for terminals, and what was not measured is null.
 */
#ifndef LORATNC_RADIO_REPORT_H
#define LORATNC_RADIO_REPORT_H

#include "radio/radio.h"

/*
 * { name, driver, link, device, state: "up" | "down", problem, down_s, firmware, baud, outages,
 *   board, carrier_sense, max_power_dbm, max_payload_bytes, payload_remedy,
 *   rf: RF, send_rf: RF | null, listen_rf: RF | null, adaptive, noise_floor_dbm,
 *   counters: { sent, sent_bytes, received, received_bytes }, drops: { REASON: count, ... },
 *   mtu, queue: { length, limit, bytes, overflow, places, full },
 *   airtime: { total_s, last_hour_s, last_hour_percent, duty_cycle_percent, wait_s, waiting, paced
 * }, heard: [ { station, age_s, packets, rssi_dbm, snr_db, latitude_deg, longitude_deg,
 *              signal: { age_s, rssi_dbm, snr_db, margin_db, downlink } } ],
 *   and whatever the link adds }
 * RF is { frequency_hz, bandwidth_hz, spreading_factor, coding_rate, sync_word, power_dbm,
 *         preamble_symbols, crc, ldro, implicit_header, invert_iq }.
 */
json_t *report_radio(struct radio *radio);

/*
 * { time (seconds since 1970), radio, link, direction: "rx" | "tx", length, hex, airtime_us,
 *   frequency_hz, bandwidth_hz, spreading_factor, sync_word, rssi_dbm, snr_db, frequency_error_hz,
 *   dropped: REASON | null, from, station, to, relayed, downlink, text, text_cut_bytes, remark,
 *   margin_db, adaptive, ax25_hex, latitude_deg, longitude_deg }
 */
json_t *report_traffic(const struct radio *radio, const struct traffic *traffic);

#endif
