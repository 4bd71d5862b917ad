/* The bands in which LoRa stations may transmit. This is a guard against slips, not legal advice.
 */
#ifndef LORATNC_RADIO_BANDS_H
#define LORATNC_RADIO_BANDS_H

#include <loratnc/lora.h>

struct band {
    uint32_t low_khz, high_khz;
    const char *name;
};

/* The amateur or licence-free band that the channel lies in or reaches into, or NULL. */
const struct band *band_of(const struct ltnc_lora *rf);
/* Whether the whole channel is inside. */
bool band_holds(const struct band *band, const struct ltnc_lora *rf);
/*
 * The bandwidth of `rf`, doubled as often as stays within `most_hz`, its band, and in Europe its
 * sub-band. Outside the known bands, only `most_hz` limits it.
 */
uint32_t band_widest_hz(const struct ltnc_lora *rf, uint32_t most_hz);

struct band_limits {
    double duty_cycle_percent;
    uint32_t bandwidth_hz;
    int8_t power_dbm;
};

/*
 * The most that Europe allows without a licence on the channel of `rf`. The bandwidth is the
 * widest, up to that of `rf`, that keeps to one sub-band, or 0. False outside 863 to 870 MHz.
 */
bool band_european_limits(const struct ltnc_lora *rf, struct band_limits *limits);

#endif
