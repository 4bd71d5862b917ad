/*
 * The simulator's time. While an alarm rings, "now" is the moment it was due and not the moment
 * the process woke, so lateness never adds up along a chain of alarms.
 */
#ifndef LORATNC_SIM_SCHEDULE_H
#define LORATNC_SIM_SCHEDULE_H

#include <stdbool.h>
#include <sys/queue.h>

struct alarm {
    void (*ring)(void *owner);
    void *owner;
    double due_s;
    bool set;
    TAILQ_ENTRY(alarm) order;
};

/* Simulated time starts, and passes `speed` times faster than clock_now_s(). */
void schedule_open(double speed);
/* On the scale of clock_now_s(). */
double schedule_now_s(void);
/* In simulated seconds since schedule_open(). */
double schedule_elapsed_s(void);
/* How long `simulated_s` really lasts. */
double schedule_span_s(double simulated_s);

/* When schedule_catch_up() is next needed, or INFINITY. */
double schedule_next_s(void);
/* Rings what is due and moves "now" to the present. Call it before acting on outside input. */
void schedule_catch_up(void);
/* Until the next schedule_catch_up(), "now" is a moment that is still to come. Nothing rings. */
void schedule_look_ahead(double moment_s);

/* Both replace an earlier setting. */
void alarm_set_at(struct alarm *alarm, double due_s);
void alarm_set_after(struct alarm *alarm, double simulated_s);
void alarm_cancel(struct alarm *alarm);

#endif
