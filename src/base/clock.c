#include "base/clock.h"

#include <time.h>

static double read_clock_s(clockid_t clock)
{
    struct timespec now = {0};
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

double clock_now_s(void)
{
    return read_clock_s(CLOCK_MONOTONIC);
}

double clock_wall_s(void)
{
    return read_clock_s(CLOCK_REALTIME);
}

static void on_expiry(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop, (void)events;
    const struct timer *timer = watcher->data;
    timer->expired(timer->owner);
}

void timer_init(struct timer *timer, void (*expired)(void *owner), void *owner)
{
    *timer = (struct timer){.expired = expired, .owner = owner};
    ev_timer_init(&timer->watcher, on_expiry, 0, 0);
    ev_set_priority(&timer->watcher, PRIORITY_OF_TIMERS);
    timer->watcher.data = timer;
}

void timer_start(struct timer *timer, double seconds)
{
    timer_stop(timer);
    ev_now_update(EV_DEFAULT);
    ev_timer_set(&timer->watcher, seconds > 0 ? seconds : 0, 0);
    ev_timer_start(EV_DEFAULT, &timer->watcher);
}

void timer_stop(struct timer *timer)
{
    ev_timer_stop(EV_DEFAULT, &timer->watcher);
}
