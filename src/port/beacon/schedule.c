#include "port/beacon/schedule.h"

#include <math.h>

/* An i-gate forgets a station after an hour, so speak a little before that. */
static const double announcement_interval_s = 55 * 60;
/* If gpsd has a fix already, the first packet should be a position and not a status. */
static const double first_fix_wait_s = 3;
/* Stations that were switched on together must not collide for ever. */
static const double jitter_share = 0.05;
/* At low speed only a sharper turn counts: this, divided by the speed, adds to turn_angle. */
static const double turn_slope_deg_km_h = 400;
static const double first_retry_s = 15;

struct schedule schedule_start(double now_s)
{
    return (struct schedule){
        .started_at_s = now_s,
        .transmitted_at_s = -INFINITY,
        .position_at_s = -INFINITY,
        .status_at_s = -INFINITY,
        .file_at_s = -INFINITY,
        .query_turn_s = -INFINITY,
        .unidentified_since_s = INFINITY,
        .course_deg = NAN,
    };
}

static double speed_km_h(const struct ltnc_aprs_position *position)
{
    return position->speed_m_s * 3.6;
}

static bool is_moving(const struct beacon_settings *settings,
                      const struct ltnc_aprs_position *position)
{
    return speed_km_h(position) >= settings->slow_speed_km_h;
}

double schedule_course_deg(const struct beacon_settings *settings,
                           const struct ltnc_aprs_position *position)
{
    return position && is_moving(settings, position) ? position->course_deg : (double)NAN;
}

static bool has_turned(const struct schedule *schedule, const struct beacon_settings *settings,
                       const struct ltnc_aprs_position *position)
{
    if (settings->turn_angle_deg <= 0 || isnan(position->course_deg))
        return false;
    if (isnan(schedule->course_deg))
        return true; /* it has just set off */
    const double turn_deg = fabs(remainder(position->course_deg - schedule->course_deg, 360));
    return turn_deg >= settings->turn_angle_deg + turn_slope_deg_km_h / speed_km_h(position);
}

/* Below fast_speed, the interval keeps the distance between positions the same. */
static double position_interval_s(const struct schedule *schedule,
                                  const struct beacon_settings *settings,
                                  const struct ltnc_aprs_position *position)
{
    const double at_rest_s = settings->interval_s > 0 ? settings->interval_s : (double)INFINITY;
    if (!is_moving(settings, position))
        return at_rest_s;
    const double slowness = fmax(1, settings->fast_speed_km_h / speed_km_h(position));
    const double moving_s = fmin(at_rest_s, settings->fast_interval_s * slowness);
    return has_turned(schedule, settings, position) ? fmin(moving_s, settings->turn_interval_s)
                                                    : moving_s;
}

/* Jitter only ever shortens an interval. */
static struct due_beacon after(const struct schedule *schedule, enum beacon_kind kind,
                               double last_s, double interval_s)
{
    const double wait_s = interval_s * (1 - jitter_share * schedule->jitter);
    const double due_s = isinf(interval_s) ? interval_s : last_s + wait_s;
    const bool has_failed = schedule->retries[kind].failures > 0;
    return (struct due_beacon){kind,
                               has_failed ? fmax(due_s, schedule->retries[kind].at_s) : due_s};
}

static struct due_beacon sooner(struct due_beacon first, struct due_beacon second)
{
    return second.at_s < first.at_s ? second : first;
}

static struct due_beacon next_aprs(const struct schedule *schedule,
                                   const struct beacon_settings *settings, bool is_end_device,
                                   const struct ltnc_aprs_position *position)
{
    struct due_beacon due = {.at_s = INFINITY};
    if (position) {
        /* The first goes out whatever the interval. */
        const double interval_s =
            isinf(schedule->position_at_s) ? 0 : position_interval_s(schedule, settings, position);
        due = after(schedule, BEACON_POSITION, schedule->position_at_s, interval_s);
    }
    if (position && schedule->position_at_s < schedule->query_turn_s)
        due = sooner(due, after(schedule, BEACON_POSITION, schedule->query_turn_s, 0));
    if (*settings->status)
        due = sooner(due, after(schedule, BEACON_STATUS, schedule->status_at_s,
                                settings->status_interval_s));
    if (*settings->file)
        due = sooner(due,
                     after(schedule, BEACON_FILE, schedule->file_at_s, settings->file_interval_s));
    if (is_end_device)
        due = sooner(due, after(schedule, position ? BEACON_POSITION : BEACON_STATUS,
                                schedule->transmitted_at_s, announcement_interval_s));
    if (!position && settings->send_position && address_is_set(&settings->gpsd))
        due.at_s = fmax(due.at_s, schedule->started_at_s + first_fix_wait_s);
    return due;
}

struct due_beacon schedule_next(const struct schedule *schedule,
                                const struct beacon_settings *settings, enum beacon_duty duty,
                                const struct ltnc_aprs_position *position)
{
    if (duty == DUTY_IDENTIFY)
        return after(schedule, BEACON_IDENTIFICATION, schedule->unidentified_since_s,
                     settings->identify_interval_s);
    return next_aprs(schedule, settings, duty == DUTY_APRS_END_DEVICE, position);
}

void schedule_transmitted(struct schedule *schedule, double now_s)
{
    schedule->transmitted_at_s = now_s;
    schedule->unidentified_since_s = fmin(schedule->unidentified_since_s, now_s);
}

void schedule_sent(struct schedule *schedule, enum beacon_kind kind, double course_deg,
                   double now_s)
{
    schedule->retries[kind].failures = 0;
    schedule->transmitted_at_s = now_s;
    switch (kind) {
    case BEACON_POSITION:
        schedule->position_at_s = now_s;
        schedule->course_deg = course_deg;
        break;
    case BEACON_STATUS:
        schedule->status_at_s = now_s;
        break;
    case BEACON_FILE:
        break;
    case BEACON_IDENTIFICATION:
        schedule->unidentified_since_s = INFINITY;
        break;
    }
}

void schedule_file_done(struct schedule *schedule, double now_s)
{
    schedule->file_at_s = now_s;
}

void schedule_file_missed(struct schedule *schedule, const struct beacon_settings *settings,
                          double now_s)
{
    schedule->file_at_s =
        now_s -
        fmax(0, settings->file_interval_s * (1 - jitter_share * schedule->jitter) - first_retry_s);
}

void schedule_failed(struct schedule *schedule, enum beacon_kind kind, double now_s)
{
    const double wait_s = first_retry_s * exp2(schedule->retries[kind].failures++);
    schedule->retries[kind].at_s = now_s + fmin(wait_s, announcement_interval_s);
}
