#include "driver/spi/energy.h"

#include <math.h>

enum {
    MARGIN_DB = 12,
    THERMAL_NOISE_DBM_PER_HZ = -174,
    NOISE_FIGURE_DB = 6,
};

bool energy_is_loud(struct energy_detector *detector, const struct ltnc_lora *rf, double rssi_dbm,
                    double now_s)
{
    const double longest_s = (double)ltnc_airtime_us(rf, LTNC_LORA_MAX_PAYLOAD) / 1e6;
    const double level_dbm =
        fmax(rssi_dbm - 10 * log10(rf->bandwidth_hz), THERMAL_NOISE_DBM_PER_HZ + NOISE_FIGURE_DB);
    if (!detector->is_loud)
        detector->loud_since_s = now_s;
    if (!detector->has_floor || now_s - detector->loud_since_s > longest_s)
        detector->floor_dbm = level_dbm;
    else
        detector->floor_dbm = fmin(detector->floor_dbm, fmax(level_dbm, detector->last_dbm));
    detector->last_dbm = level_dbm;
    detector->has_floor = true;
    detector->is_loud = level_dbm > detector->floor_dbm + MARGIN_DB;
    return detector->is_loud;
}

void energy_restart(struct energy_detector *detector)
{
    detector->is_loud = false;
}
