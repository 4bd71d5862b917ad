/* Stands in for base/clock.c and base/random.c. Time jumps from one timer to the next. */
#include "clock.h"

#include "virtual.h"

#include "base/worker.h"
#include "sim/dice.h"
#include "sim/schedule.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

enum {
    MAX_TIMERS = 1 << 16,
    LONGEST_START_S = 10,
    FIRST_UPTIME_S = 10000,
    FIRST_WALL_S = 500000 * 3600,
};

/* As on a real clock, time has always moved on when a timer expires. */
static const double lateness_s = 1e-6;

struct entry {
    double due_s;
    uint64_t order;
    struct timer *timer;
};

/* A binary heap from index 1. Each running timer keeps its index in `watcher.active`. */
static struct entry heap[MAX_TIMERS];
static int count;
static uint64_t started;
static double now_s, wall_offset_s;
static struct dice dice;
static bool is_in_handler;
static bool (*awaited)(void *unused);

void clock_reset(uint32_t seed)
{
    count = 0;
    now_s = FIRST_UPTIME_S;
    wall_offset_s = FIRST_WALL_S - FIRST_UPTIME_S;
    dice = (struct dice){seed};
    awaited = NULL;
    is_in_handler = false;
    dice_seed(seed);
    schedule_open(1);
}

double random_fraction(void)
{
    return dice_fraction(&dice);
}

double clock_now_s(void)
{
    return now_s;
}

double clock_wall_s(void)
{
    return now_s + wall_offset_s;
}

void virtual_step_wall_clock(double seconds)
{
    wall_offset_s += seconds;
}

static bool is_before(const struct entry *a, const struct entry *b)
{
    return a->due_s != b->due_s ? a->due_s < b->due_s : a->order < b->order;
}

static void put(int index, struct entry entry)
{
    heap[index] = entry;
    entry.timer->watcher.active = index;
}

/* Moves the gap at `index` to where `entry` belongs. */
static void fill(int index, struct entry entry)
{
    for (; index > 1 && is_before(&entry, &heap[index / 2]); index /= 2)
        put(index, heap[index / 2]);
    for (int child = 2 * index; child <= count; index = child, child *= 2) {
        child += child < count && is_before(&heap[child + 1], &heap[child]);
        if (!is_before(&heap[child], &entry))
            break;
        put(index, heap[child]);
    }
    put(index, entry);
}

void timer_init(struct timer *timer, void (*expired)(void *owner), void *owner)
{
    *timer = (struct timer){.expired = expired, .owner = owner};
}

void timer_stop(struct timer *timer)
{
    const int index = timer->watcher.active;
    timer->watcher.active = 0;
    if (index == 0 || index > count || heap[index].timer != timer)
        return;
    const struct entry last = heap[count--];
    if (index <= count)
        fill(index, last);
}

void timer_start(struct timer *timer, double seconds)
{
    timer_stop(timer);
    assert(count + 1 < MAX_TIMERS);
    count++;
    fill(count, (struct entry){now_s + (seconds > 0 ? seconds : 0) + lateness_s, started++, timer});
}

void clock_stall(double seconds)
{
    now_s += seconds;
    schedule_catch_up();
}

/* The model's next alarm or a host's next timer. False if neither is due by `end_s`. */
static bool take_step(double end_s)
{
    const double alarm_s = schedule_next_s(), timer_s = count > 0 ? heap[1].due_s : INFINITY;
    const double next_s = alarm_s < timer_s ? alarm_s : timer_s;
    if (next_s > end_s)
        return false;
    if (next_s > now_s)
        now_s = next_s;
    if (alarm_s <= timer_s) {
        schedule_catch_up();
        return true;
    }
    struct timer *timer = heap[1].timer;
    timer_stop(timer);
    is_in_handler = true;
    timer->expired(timer->owner);
    is_in_handler = false;
    return true;
}

static bool run_until(bool (*is_done)(void *owner), void *owner, double end_s)
{
    for (workers_finish(); !is_done || !is_done(owner); workers_finish()) {
        if (!take_step(end_s)) {
            now_s = fmax(now_s, end_s);
            return false;
        }
    }
    return true;
}

void clock_await(bool (*is_ready)(void *unused))
{
    if (!is_in_handler)
        awaited = is_ready;
}

void virtual_finish_starting(void)
{
    bool (*is_ready)(void *unused) = awaited;
    awaited = NULL;
    if (is_ready)
        run_until(is_ready, NULL, now_s + LONGEST_START_S);
}

bool virtual_run_until(bool (*is_done)(void *owner), void *owner, double timeout_s)
{
    const double end_s = now_s + timeout_s;
    virtual_finish_starting();
    return run_until(is_done, owner, end_s);
}

void virtual_run(double seconds)
{
    virtual_run_until(NULL, NULL, seconds);
}
