#include "sim/path.h"

#include "base/memory.h"
#include "sim/propagation.h"
#include "sim/schedule.h"

#include <math.h>
#include <stdlib.h>

static const double snr_jitter_db = 0.7;

void path_set_script(struct air_path *path, const struct path_script *script)
{
    free(path->script);
    path->script = script ? copy_of(script, sizeof *script) : NULL;
}

static double scripted_loss_db(const struct path_script *script, double elapsed_s)
{
    const double length_s = script->waypoints[script->count - 1].after_s;
    double after_s = elapsed_s - script->started_s;
    size_t next = 0;
    if (script->repeats && length_s > 0)
        after_s = fmod(after_s, length_s);
    while (next < script->count && script->waypoints[next].after_s <= after_s)
        next++;
    if (next == 0 || next == script->count)
        return script->waypoints[next == 0 ? 0 : next - 1].path_loss_db;
    const double from_s = script->waypoints[next - 1].after_s;
    const double from_db = script->waypoints[next - 1].path_loss_db;
    return from_db + (script->waypoints[next].path_loss_db - from_db) * (after_s - from_s) /
                         (script->waypoints[next].after_s - from_s);
}

static double fade_at_step(uint64_t pair, double step)
{
    struct dice dice = dice_make(DICE_OF_FADING, pair, (uint64_t)step);
    return dice_normal(&dice);
}

/*
 * It glides from one throw to the next, with weights that keep the deviation. Since it depends on
 * the time and not on the traffic, runs with the same seed meet the same fades.
 */
static double fade_db(const struct air_path *path, uint64_t pair, double elapsed_s)
{
    if (path->fading_db == 0)
        return 0;
    const double steps = elapsed_s / (path->fading_s > 0 ? path->fading_s : 1);
    const double step = floor(steps), angle = (steps - step) * M_PI / 2;
    return path->fading_db *
           (cos(angle) * fade_at_step(pair, step) + sin(angle) * fade_at_step(pair, step + 1));
}

double path_loss_at(const struct air_path *path, uint64_t pair, double elapsed_s)
{
    return (path->script ? scripted_loss_db(path->script, elapsed_s) : path->path_loss_db) +
           fade_db(path, pair, elapsed_s);
}

static struct path_crossing cross_as_given(const struct air_path *path,
                                           const struct path_ends *ends, const struct ltnc_lora *rf)
{
    const double faded_db = fade_db(path, ends->pair, schedule_elapsed_s());
    const double snr_db = path->snr_db - faded_db;
    const bool is_weak = snr_db < ltnc_lora_snr_limit_db(rf->spreading_factor);
    return (struct path_crossing){is_weak ? PATH_TOO_WEAK : PATH_WHOLE, path->rssi_dbm - faded_db,
                                  snr_db};
}

/* The header must survive the signal at the start, and the payload the worse of start and end. */
static struct path_crossing cross_with_loss(const struct air_path *path,
                                            const struct path_ends *ends,
                                            const struct ltnc_lora *rf, size_t length)
{
    const double start_s = schedule_elapsed_s();
    const double end_s = start_s + (double)ltnc_airtime_us(rf, length) / 1e6;
    const double rssi_dbm = rf->power_dbm - path_loss_at(path, ends->pair, start_s);
    const double last_dbm = rf->power_dbm - path_loss_at(path, ends->pair, end_s);
    const double snr_db = rssi_dbm - ends->noise_dbm;
    const double ceiling_db =
        path->snr_ceiling_db != 0 ? path->snr_ceiling_db : rf_snr_ceiling_db(rf);
    const double luck = dice_fraction(ends->dice);

    struct path_crossing crossing = {PATH_WHOLE, rssi_dbm,
                                     rf_saturated_snr_db(snr_db, ceiling_db) +
                                         snr_jitter_db * dice_normal(ends->dice)};
    if (luck < rf_error_rate(rf, snr_db, 0))
        crossing.outcome = PATH_TOO_WEAK;
    else if (luck < rf_error_rate(rf, fmin(rssi_dbm, last_dbm) - ends->noise_dbm, length))
        crossing.outcome = PATH_SPOILT;
    return crossing;
}

struct path_crossing path_cross(const struct air_path *path, const struct path_ends *ends,
                                const struct ltnc_lora *rf, size_t length)
{
    struct path_crossing crossing = path->script || path->path_loss_db > 0
                                        ? cross_with_loss(path, ends, rf, length)
                                        : cross_as_given(path, ends, rf);
    if (crossing.outcome != PATH_TOO_WEAK && dice_chance(ends->dice, path->loss))
        crossing.outcome = PATH_LOST;
    return crossing;
}
