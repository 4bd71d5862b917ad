#include "sim/schedule.h"

#include "base/clock.h"

#include <math.h>
#include <sys/timerfd.h>

static TAILQ_HEAD(alarm_list, alarm) alarms = TAILQ_HEAD_INITIALIZER(alarms);
static double speed_factor = 1;
static double now_s;
static double armed_for_s;
static ev_io timer_watcher;
static ev_prepare before_sleep;

static void on_timer(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)watcher, (void)events;
    schedule_catch_up();
}

/* libev rounds its own timers up to a millisecond, which is 23 bytes at 230400 baud. */
static void arm_timer(struct ev_loop *loop, ev_prepare *watcher, int events)
{
    (void)loop, (void)watcher, (void)events;
    const struct alarm *first = TAILQ_FIRST(&alarms);
    struct itimerspec setting = {0};
    if (first && first->due_s == armed_for_s)
        return;
    armed_for_s = first ? first->due_s : 0;
    if (first) {
        const double due_s = first->due_s + 1e-9;
        setting.it_value.tv_sec = (time_t)due_s;
        setting.it_value.tv_nsec = (long)((due_s - floor(due_s)) * 1e9);
    }
    /* This also clears an expiry, so the descriptor is never read. */
    timerfd_settime(timer_watcher.fd, TFD_TIMER_ABSTIME, &setting, NULL);
}

bool schedule_open(double speed)
{
    const int fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    if (fd < 0)
        return false;
    speed_factor = speed;
    now_s = clock_now_s();
    ev_io_init(&timer_watcher, on_timer, fd, EV_READ);
    ev_io_start(EV_DEFAULT, &timer_watcher);
    ev_prepare_init(&before_sleep, arm_timer);
    ev_prepare_start(EV_DEFAULT, &before_sleep);
    return true;
}

double schedule_now_s(void)
{
    return now_s;
}

double schedule_span_s(double simulated_s)
{
    return simulated_s / speed_factor;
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

void alarm_set_at(struct alarm *alarm, double due_s)
{
    alarm_cancel(alarm);
    alarm->due_s = due_s;
    alarm->set = true;
    struct alarm *later = TAILQ_FIRST(&alarms);
    while (later && later->due_s <= due_s)
        later = TAILQ_NEXT(later, order);
    if (later)
        TAILQ_INSERT_BEFORE(later, alarm, order);
    else
        TAILQ_INSERT_TAIL(&alarms, alarm, order);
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
