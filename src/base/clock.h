/* Time, and one-shot timers on the process's one loop, EV_DEFAULT. */
#ifndef LORATNC_BASE_CLOCK_H
#define LORATNC_BASE_CLOCK_H

#include <ev.h>

/* The order of events that the loop finds together. Input and output come between these. */
enum {
    PRIORITY_OF_ARRIVALS = 1, /* a client that came before a frame gets that frame */
    PRIORITY_OF_TIMERS = -1,  /* a stalled process sees no false timeouts */
};

/* Monotonic. Every deadline and age uses this one: a Pi has no date at boot. */
double clock_now_s(void);
/* Since 1970, for showing to people and for slots that stations share. */
double clock_wall_s(void);

struct timer {
    ev_timer watcher;
    void (*expired)(void *owner);
    void *owner;
};

void timer_init(struct timer *timer, void (*expired)(void *owner), void *owner);
/* Replaces a running wait. Zero or less means: as soon as the caller has returned to the loop. */
void timer_start(struct timer *timer, double seconds);
void timer_stop(struct timer *timer);

#endif
