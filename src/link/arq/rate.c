#include "link/arq/rate.h"

#include <math.h>

enum {
    SIGNAL_MEMORY_S = 6,
    RECORD_MEMORY_S = 20,
    RECORD_PACKETS = 12, /* that it keeps beside a new turn, or a long success would hide a fade */
    SHORTFALL_MEMORY_S = 120,
    JUMP_DB = 10,     /* more than fading does, so the path has changed */
    SAME_PATH_DB = 3, /* a record counts while the signal is about this near to what it was */
    AMPLE_MARGIN_DB = 6,
    HINT_PACKETS = 6, /* the signal counts for so many measured ones */
};

static const double db_per_doubling = 3.01;
/* Half of the full packets arrive 0.5 dB below the floor. In doubt, a rate is to be tried. */
static const double half_way_db = -1;
/* Worse losses than this make it try other rates, whatever the signal says. */
static const double least_unharmed_share = 0.5;
static const double steady_slope_db = 0.4;
static const double slope_per_deviation = 0.7;

bool rate_equal(struct arq_rate one, struct arq_rate other)
{
    return one.spreading_factor == other.spreading_factor && one.doublings == other.doublings;
}

/* ---- The signal ---- */

void rate_heard(struct rate_control *control, struct arq_rate rate, double snr_db, double now_s)
{
    if (isnan(snr_db))
        return;
    const double error_db = snr_db + db_per_doubling * rate.doublings - control->snr_db;
    if (fabs(error_db) > JUMP_DB)
        control->samples = 0;
    const double gain =
        fmax(1.0 / ++control->samples, -expm1((control->heard_at_s - now_s) / SIGNAL_MEMORY_S));
    if (control->samples > 1)
        control->deviation_db += fmin(gain, 0.25) * (fabs(error_db) - control->deviation_db);
    control->snr_db += gain * error_db;
    control->heard_at_s = now_s;
}

void rate_told(struct rate_control *control, const struct arq_offer *offer, double now_s)
{
    control->fastest = offer->fastest;
    control->retune_s = offer->retune_s;
    control->shortfall_db = fmax(0, rate_snr_db(control) - offer->snr_db);
    control->told_at_s = now_s;
}

double rate_snr_db(const struct rate_control *control)
{
    return control->samples > 0 ? control->snr_db : NAN;
}

/* The peer tells its side only in offers, so an old shortfall must not rule them out for good. */
static double worse_snr_db(const struct rate_control *control, double now_s)
{
    return rate_snr_db(control) -
           (now_s - control->told_at_s < SHORTFALL_MEMORY_S ? control->shortfall_db : 0);
}

double rate_margin_db(const struct rate_control *control, struct arq_rate rate, double now_s)
{
    return worse_snr_db(control, now_s) - db_per_doubling * rate.doublings -
           ltnc_lora_snr_limit_db(rate.spreading_factor);
}

/* ---- What arrives ---- */

/* The record, with what is left of its weight. */
static struct rate_record record_of(const struct rate_control *control, struct arq_rate rate,
                                    double now_s)
{
    const struct rate_record *record =
        &control->records[rate.spreading_factor - RATE_LOWEST_FACTOR][rate.doublings];
    const double snr_db = worse_snr_db(control, now_s);
    const double change = fmax(0, fabs(snr_db - record->snr_db)) / SAME_PATH_DB;
    const double weight = exp(fmin(0, record->at_s - now_s) / RECORD_MEMORY_S - change * change);
    return (struct rate_record){weight * record->sent, weight * record->arrived, snr_db, now_s};
}

void rate_sent(struct rate_control *control, struct arq_rate rate, uint8_t segment_number)
{
    if (!rate_equal(rate, control->trial_rate))
        control->trial_count = 0;
    control->trial_rate = rate;
    if (control->trial_count < RATE_TRIAL_PACKETS)
        control->trial[control->trial_count++] = segment_number;
}

static bool covers(const struct arq_ack *ack, uint8_t number)
{
    const unsigned ahead = (unsigned)(number - ack->next) % ARQ_ACK_MODULUS;
    return ahead >= ARQ_WINDOW || (ahead > 0 && ack->beyond >> (ahead - 1) & 1);
}

void rate_acknowledged(struct rate_control *control, const struct arq_ack *ack, double now_s)
{
    const struct arq_rate rate = control->trial_rate;
    if (control->trial_count == 0)
        return;
    struct rate_record record = record_of(control, rate, now_s);
    const double kept = fmin(1, RECORD_PACKETS / fmax(1, record.sent));
    record.sent = kept * record.sent + (double)control->trial_count;
    record.arrived *= kept;
    for (size_t i = 0; ack && i < control->trial_count; i++)
        record.arrived += covers(ack, control->trial[i]);
    control->records[rate.spreading_factor - RATE_LOWEST_FACTOR][rate.doublings] = record;
    control->trial_count = 0;
}

/* Where the signal is ample, packets are lost to collisions, and would be at any other rate. */
static double unharmed_share(const struct rate_control *control, double now_s)
{
    if (control->best.spreading_factor == 0 ||
        !(rate_margin_db(control, control->best, now_s) > AMPLE_MARGIN_DB))
        return 1;
    const struct rate_record record = record_of(control, control->best, now_s);
    return fmax(least_unharmed_share,
                (record.arrived + HINT_PACKETS) / (record.sent + HINT_PACKETS));
}

double rate_delivery(const struct rate_control *control, struct arq_rate rate, double now_s)
{
    const struct rate_record record = record_of(control, rate, now_s);
    const double margin_db = rate_margin_db(control, rate, now_s);
    const double slope_db = hypot(steady_slope_db, slope_per_deviation * control->deviation_db);
    const double hint = isnan(margin_db) ? 1 : 1 / (1 + exp((half_way_db - margin_db) / slope_db));
    return (record.arrived + HINT_PACKETS * hint * unharmed_share(control, now_s)) /
           (record.sent + HINT_PACKETS);
}
