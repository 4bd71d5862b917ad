/* Which beacon a radio owes, and when. It reads no clock. */
#ifndef LORATNC_PORT_BEACON_SCHEDULE_H
#define LORATNC_PORT_BEACON_SCHEDULE_H

#include "port/beacon/settings.h"

#include <loratnc/aprs.h>

enum beacon_kind {
    BEACON_POSITION,
    BEACON_STATUS,
    BEACON_FILE,
    BEACON_IDENTIFICATION,
};

enum {
    BEACON_KIND_COUNT = BEACON_IDENTIFICATION + 1,
};

enum beacon_duty {
    DUTY_APRS,
    DUTY_APRS_END_DEVICE, /* must also stay on the i-gates' heard lists */
    DUTY_IDENTIFY,
};

/* One radio's past. A time is -INFINITY until its event has happened. */
struct schedule {
    double started_at_s;
    double transmitted_at_s; /* anything at all */
    double position_at_s;
    double status_at_s;
    double file_at_s;
    double query_turn_s;         /* from when a position answers a query; it may lie ahead */
    double unidentified_since_s; /* INFINITY while nothing has been sent since identifying */
    double course_deg;           /* in the last position, if it was on the move; else NAN */
    /* For each kind, so that one that cannot be sent does not silence the others. */
    struct {
        unsigned failures;
        double at_s;
    } retries[BEACON_KIND_COUNT];
    double jitter; /* 0 to 1 */
};

struct due_beacon {
    enum beacon_kind kind;
    double at_s; /* perhaps past; INFINITY if nothing is owed */
};

struct schedule schedule_start(double now_s);

/* `position` is NULL while it is unknown. */
struct due_beacon schedule_next(const struct schedule *schedule,
                                const struct beacon_settings *settings, enum beacon_duty duty,
                                const struct ltnc_aprs_position *position);

/* For every packet that the radio sends, and before schedule_sent() for a beacon. */
void schedule_transmitted(struct schedule *schedule, double now_s);
/* `course_deg` is schedule_course_deg() of the position that was sent. */
void schedule_sent(struct schedule *schedule, enum beacon_kind kind, double course_deg,
                   double now_s);
/* The file has had its turn, whatever became of its lines. */
void schedule_file_done(struct schedule *schedule, double now_s);
/* It had no lines, perhaps only because it was being written. */
void schedule_file_missed(struct schedule *schedule, const struct beacon_settings *settings,
                          double now_s);
void schedule_failed(struct schedule *schedule, enum beacon_kind kind, double now_s);

/* NAN at a standstill, where a receiver's course wanders. */
double schedule_course_deg(const struct beacon_settings *settings,
                           const struct ltnc_aprs_position *position);

#endif
