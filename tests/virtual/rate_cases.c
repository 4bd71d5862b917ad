/* Adaptive stations on a realistic path, or for comparison fixed ones. Speeds are in bytes/s. */
#include "arq_cases.h"

#include "base/text.h"

#include <math.h>
#include <stdlib.h>

/* Path losses, at 22 dBm and 500 kHz. */
enum {
    STRONG_DB = 110,
    NEAR_DB = 130, /* SF7 has 7.5 dB to spare */
    WEAK_DB = 144, /* only SF10 and SF11 get through */
    EDGE_DB = 145, /* SF11 has 2.5 dB to spare */
};

enum {
    WALK_S = 600,
    WALK_STEPS = 6000,
    KEYSTROKES = 40,
    LONGEST_WAIT_S = 120,
};

static void add_stations(const struct arq_case *self, int count)
{
    char keys[128];
    if (self->fixed_factor > 0)
        text_format(keys, sizeof keys, "spreading_factor = %u;", self->fixed_factor);
    else
        text_format(keys, sizeof keys, "adaptive = true; %s", self->keys ? self->keys : "");
    net_add(count, self->modem ? self->modem : &virtual_wio_e5, keys);
    for (int i = 0; i < net.count; i++)
        for (int other = 0; other < i; other++)
            virtual_join(net.stations[i], net.stations[other], self->path_loss_db, 0);
}

static void set_path_loss(double path_loss_db)
{
    virtual_join(net.stations[0], net.stations[1], path_loss_db, 0);
}

static double bytes_per_s(const struct flow *flow, double seconds)
{
    const size_t before = flow->arrived_bytes;
    virtual_run(seconds);
    return (double)(flow->arrived_bytes - before) / seconds;
}

/* Up to the last frame that arrives in that time, so that slow rates are not rounded down. */
static struct case_result download(const struct arq_case *self)
{
    const double began_s = clock_now_s();
    const struct flow *flow = case_bulk(0, 1, NET_FRAMES);
    virtual_run(self->amount);
    const double took_s = fmax(flow->arrived_at_s - began_s, 0.9 * self->amount);
    return (struct case_result){.value = (double)flow->arrived_bytes / took_s};
}

static struct case_result steady(const struct arq_case *self)
{
    add_stations(self, 2);
    return download(self);
}

/* `count` is the station that the other hears 10 dB worse. */
static struct case_result lopsided(const struct arq_case *self)
{
    add_stations(self, 2);
    virtual_path(net.stations[self->count], net.stations[1 - self->count])->path_loss_db += 10;
    return download(self);
}

/* Nothing in the signal tells of these losses, as with collisions. */
static struct case_result lossy(const struct arq_case *self)
{
    add_stations(self, 2);
    virtual_set_loss(0.3, 0);
    return download(self);
}

static struct case_result file(const struct arq_case *self)
{
    add_stations(self, 2);
    const double began_s = clock_now_s();
    const struct flow *flow = case_bulk(0, 1, 137);
    assert_true(net_finish(10000));
    return (struct case_result){.value =
                                    (double)flow->arrived_bytes / (flow->arrived_at_s - began_s)};
}

/* `least` is the share of frames that were not given up. */
static struct case_result walk(const struct arq_case *self)
{
    char script[64];
    add_stations(self, 2);
    virtual_join(net.stations[0], net.stations[1], self->path_loss_db, 3);
    text_format(script, sizeof script, "0:%g %d:%d %d:%g", self->path_loss_db, WALK_S / 2, EDGE_DB,
                WALK_S, self->path_loss_db);
    virtual_script(net.stations[0], net.stations[1], script);
    const struct flow *flow = case_bulk(0, 1, NET_FRAMES);
    struct case_result result = {0};
    for (int step = 0; step < WALK_STEPS; step++) {
        const double db = virtual_path_loss_db(net.stations[0], net.stations[1]);
        result.time_at_db[(size_t)db] += (1 - fmod(db, 1)) / WALK_STEPS;
        result.time_at_db[(size_t)db + 1] += fmod(db, 1) / WALK_STEPS;
        virtual_run((double)WALK_S / WALK_STEPS);
    }
    result.value = (double)flow->arrived_bytes / WALK_S;
    result.least = (double)flow->confirmed / flow->settled;
    return result;
}

/* The longest wait for a frame, on a brisk walk from where SF7 works to where SF10 is needed. */
static struct case_result stall(const struct arq_case *self)
{
    double longest_s = 0;
    add_stations(self, 2);
    virtual_join(net.stations[0], net.stations[1], self->path_loss_db, 1);
    virtual_script(net.stations[0], net.stations[1], "0:126 60:144");
    const struct flow *flow = net_flow(0, 1, 1000, 1000, NET_FRAMES);
    virtual_run(10);
    for (int step = 0; step < 500; step++) {
        virtual_run(0.1);
        longest_s = fmax(longest_s, clock_now_s() - flow->arrived_at_s);
    }
    return (struct case_result){.value = longest_s};
}

static bool has_arrived(void *owner)
{
    const struct flow *flow = owner;
    return flow->arrived_bytes > 0;
}

static double wait_for_s(struct flow *flow)
{
    const double began_s = clock_now_s();
    virtual_run_until(has_arrived, flow, LONGEST_WAIT_S);
    return clock_now_s() - began_s;
}

/* Until the next whole frame. */
static struct case_result drop(const struct arq_case *self)
{
    add_stations(self, 2);
    struct flow *flow = case_bulk(0, 1, NET_FRAMES);
    virtual_run(20 + 10 * random_fraction());
    set_path_loss(self->path_loss_db + 20);
    const double began_s = clock_now_s();
    virtual_run(0.2); /* for the packet that is on the air */
    flow->arrived_bytes = 0;
    wait_for_s(flow);
    return (struct case_result){.value = clock_now_s() - began_s};
}

/* The speed from the 10th to the 15th second after it. */
static struct case_result recovery(const struct arq_case *self)
{
    add_stations(self, 2);
    const struct flow *flow = case_bulk(0, 1, NET_FRAMES);
    virtual_run(20);
    set_path_loss(self->path_loss_db + 20);
    virtual_run(30 + 10 * random_fraction());
    set_path_loss(self->path_loss_db);
    virtual_run(10);
    return (struct case_result){.value = bytes_per_s(flow, 5)};
}

/* All four hear each other. `count` has a bit for each pair that is busy; `least` is the weak one.
 */
static struct case_result two_pairs(const struct arq_case *self)
{
    add_stations(self, 4);
    virtual_join(net.stations[2], net.stations[3], WEAK_DB, 0);
    const struct flow *strong = case_bulk(0, 1, self->count & 1 ? NET_FRAMES : 0);
    const struct flow *weak = case_bulk(2, 3, self->count & 2 ? NET_FRAMES : 0);
    virtual_run(self->amount);
    return (struct case_result){(double)strong->arrived_bytes / self->amount,
                                .least = (double)weak->arrived_bytes / self->amount};
}

static struct case_result newcomer(const struct arq_case *self)
{
    add_stations(self, 3);
    case_bulk(0, 1, NET_FRAMES);
    virtual_run(10 + 10 * random_fraction());
    if (self->count) { /* it is switched on now, and so has heard no reservation */
        net_restart(2);
        virtual_run(0.1);
    }
    struct flow *flow = net_flow(2, 1, 60, 60, 1);
    flow->is_ip = self->is_ip;
    return (struct case_result){.value = wait_for_s(flow)};
}

static void echo(struct flow *flow)
{
    if (flow == net.flows)
        net_send(flow + 1, 1);
}

static int by_value(const void *one, const void *other)
{
    return (*(const double *)one > *(const double *)other) -
           (*(const double *)one < *(const double *)other);
}

/* The 95th percentile. */
static struct case_result keystrokes(const struct arq_case *self)
{
    double took_s[KEYSTROKES];
    add_stations(self, 2);
    struct flow *keys = net_flow(1, 0, 60, 60, 0), *echoes = net_flow(0, 1, 60, 60, 0);
    net.on_arrival = echo;
    case_bulk(0, 1, NET_FRAMES);
    for (size_t i = 0; i < KEYSTROKES; i++) {
        virtual_run(1 + random_fraction());
        echoes->arrived_bytes = 0;
        net_send(keys, 1);
        took_s[i] = wait_for_s(echoes);
    }
    qsort(took_s, KEYSTROKES, sizeof *took_s, by_value);
    return (struct case_result){.value = took_s[KEYSTROKES * 95 / 100 - 1]};
}

#define NARROW "spreading_factor = 12; bandwidth = 125; max_bandwidth = 500;"

const struct arq_case rate_cases[] = {
    {"steady", steady, .amount = 120, .path_loss_db = STRONG_DB},
    {"steady-9600", steady, .modem = &virtual_wio_e5_9600, 240, .path_loss_db = STRONG_DB},
    {"steady-spi", steady, .modem = &virtual_spi, 60, .path_loss_db = STRONG_DB},
    {"narrow", file, .keys = NARROW, .path_loss_db = STRONG_DB},
    {"lossy", lossy, .amount = 120, .path_loss_db = STRONG_DB},
    {"worse-there", lopsided, 0, .amount = 120, .path_loss_db = NEAR_DB},
    {"worse-back", lopsided, 1, .amount = 120, .path_loss_db = NEAR_DB},
    {"walk", walk, .path_loss_db = 120},
    {"stall", stall, .path_loss_db = NEAR_DB},
    {"drop", drop, .path_loss_db = EDGE_DB - 20},
    {"recovery", recovery, .path_loss_db = EDGE_DB - 20},
    {"strong-pair", two_pairs, 1, .amount = 180, .path_loss_db = STRONG_DB},
    {"weak-pair", two_pairs, 2, .amount = 180, .path_loss_db = STRONG_DB},
    {"two-pairs", two_pairs, 3, .amount = 180, .path_loss_db = STRONG_DB},
    {"adaptive-newcomer", newcomer, .is_ip = true, .path_loss_db = STRONG_DB},
    {"adaptive-starter", newcomer, 1, .is_ip = true, .path_loss_db = STRONG_DB},
    {"keystrokes", keystrokes, .path_loss_db = STRONG_DB},
    {0},
};
