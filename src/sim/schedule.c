#include "sim/schedule.h"

#include "base/clock.h"

#include <math.h>

static TAILQ_HEAD(alarm_list, alarm) alarms = TAILQ_HEAD_INITIALIZER(alarms);
static double speed_factor = 1;
static double opened_s, now_s;

void schedule_open(double speed)
{
    speed_factor = speed;
    opened_s = now_s = clock_now_s();
}

double schedule_now_s(void)
{
    return now_s;
}

double schedule_elapsed_s(void)
{
    return (now_s - opened_s) * speed_factor;
}

double schedule_span_s(double simulated_s)
{
    return simulated_s / speed_factor;
}

double schedule_next_s(void)
{
    return TAILQ_EMPTY(&alarms) ? INFINITY : TAILQ_FIRST(&alarms)->due_s;
}

void schedule_catch_up(void)
{
    const double present_s = clock_now_s();
    struct alarm *first = NULL;
    while ((first = TAILQ_FIRST(&alarms)) && first->due_s <= present_s) {
        alarm_cancel(first);
        now_s = first->due_s;
        first->ring(first->owner);
    }
    now_s = present_s;
}

void schedule_look_ahead(double moment_s)
{
    now_s = moment_s;
}

void alarm_set_at(struct alarm *alarm, double due_s)
{
    alarm_cancel(alarm);
    alarm->due_s = due_s;
    alarm->set = true;
    struct alarm *earlier = TAILQ_LAST(&alarms, alarm_list);
    while (earlier && earlier->due_s > due_s)
        earlier = TAILQ_PREV(earlier, alarm_list, order);
    if (earlier)
        TAILQ_INSERT_AFTER(&alarms, earlier, alarm, order);
    else
        TAILQ_INSERT_HEAD(&alarms, alarm, order);
}

void alarm_set_after(struct alarm *alarm, double simulated_s)
{
    alarm_set_at(alarm, now_s + schedule_span_s(simulated_s));
}

void alarm_cancel(struct alarm *alarm)
{
    if (alarm->set)
        TAILQ_REMOVE(&alarms, alarm, order);
    alarm->set = false;
}
