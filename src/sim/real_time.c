#include "sim/real_time.h"

#include "sim/schedule.h"

#include <ev.h>
#include <math.h>
#include <sys/timerfd.h>

static double armed_for_s = INFINITY;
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
    struct itimerspec setting = {0};
    if (schedule_next_s() == armed_for_s)
        return;
    armed_for_s = schedule_next_s();
    if (isfinite(armed_for_s)) {
        const double due_s = armed_for_s + 1e-9;
        setting.it_value.tv_sec = (time_t)due_s;
        setting.it_value.tv_nsec = (long)((due_s - floor(due_s)) * 1e9);
    }
    /* This also clears an expiry, so the descriptor is never read. */
    timerfd_settime(timer_watcher.fd, TFD_TIMER_ABSTIME, &setting, NULL);
}

bool real_time_start(void)
{
    const int fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    if (fd < 0)
        return false;
    ev_io_init(&timer_watcher, on_timer, fd, EV_READ);
    ev_io_start(EV_DEFAULT, &timer_watcher);
    ev_prepare_init(&before_sleep, arm_timer);
    ev_prepare_start(EV_DEFAULT, &before_sleep);
    return true;
}
