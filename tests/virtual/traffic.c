#include "traffic.h"

#include "base/text.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_STATIONS = 32,
    MAX_ROUNDS = 10000,
    ANSWER_TIMEOUT_S = 60,
    DRAIN_S = 1200,
};

/* The first three bytes of each frame. */
enum {
    SENDER,
    ROUND_HIGH,
    ROUND_LOW,
};

static struct {
    const struct pattern *pattern;
    struct virtual_station *stations[MAX_STATIONS + 1]; /* the listener first */
    unsigned heard_from[MAX_STATIONS + 1];
    unsigned heard;
    unsigned round;
    double asked_s[MAX_ROUNDS];
    double round_trips_s[MAX_ROUNDS];
    unsigned times_shown[MAX_ROUNDS];
    unsigned confirmed;
} world;

static void begin(const struct pattern *pattern)
{
    assert(pattern->stations <= MAX_STATIONS && pattern->rounds <= MAX_ROUNDS);
    virtual_begin(pattern->seed);
    virtual_set_loss(pattern->loss, 0);
    memset(&world, 0, sizeof world);
    world.pattern = pattern;
}

static void send_burst(struct virtual_station *station, unsigned sender, unsigned round)
{
    const uint8_t frame[LTNC_LORA_MAX_PAYLOAD] = {(uint8_t)sender, (uint8_t)(round >> 8),
                                                  (uint8_t)round};
    assert(world.pattern->length > ROUND_LOW && world.pattern->length <= sizeof frame);
    for (unsigned i = 0; i == 0 || i < world.pattern->burst; i++)
        virtual_send(station, frame, world.pattern->length);
}

static unsigned round_of(const uint8_t *frame)
{
    return (unsigned)frame[ROUND_HIGH] << 8 | frame[ROUND_LOW];
}

static void count_frame(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                        const struct signal_report *signal)
{
    (void)owner, (void)radio, (void)length, (void)signal;
    const unsigned round = round_of(frame);
    world.heard++;
    world.heard_from[frame[SENDER]]++;
    world.round_trips_s[round] = clock_now_s() - world.asked_s[round];
}

static void answer_listener(void *station, struct radio *radio, const uint8_t *frame, size_t length,
                            const struct signal_report *signal)
{
    (void)radio, (void)length, (void)signal;
    if (frame[SENDER] == 0)
        send_burst(station, 1, round_of(frame));
}

/* A listener, and that many stations that answer it. */
static void begin_star(const struct pattern *pattern, unsigned count)
{
    static const struct radio_handlers counts = {.frame = count_frame};
    static const struct radio_handlers answers = {.frame = answer_listener};
    begin(pattern);
    for (unsigned i = 0; i <= count; i++) {
        struct virtual_station *station = world.stations[i] = virtual_node(
            &pattern->modem, NULL, "frequency = 915.0; %s", pattern->keys ? pattern->keys : "");
        virtual_subscribe(station, i == 0 ? &counts : &answers, station);
        for (unsigned other = 1; other < i && pattern->is_hidden; other++)
            virtual_hide(station, world.stations[other]);
    }
    virtual_run(1);
}

static double end_with_share(const struct pattern *pattern)
{
    virtual_run(DRAIN_S);
    virtual_end();
    return world.heard / (pattern->rounds * pattern->stations * fmax(1, pattern->burst));
}

double traffic_together(const struct pattern *pattern)
{
    begin_star(pattern, pattern->stations);
    for (unsigned round = 0; round < pattern->rounds; round++) {
        for (unsigned i = 1; i <= pattern->stations; i++)
            send_burst(world.stations[i], i, round);
        virtual_run(pattern->interval_s);
    }
    return end_with_share(pattern);
}

double traffic_query(const struct pattern *pattern)
{
    begin_star(pattern, pattern->stations);
    for (unsigned round = 0; round < pattern->rounds; round++) {
        send_burst(world.stations[0], 0, round);
        virtual_run(pattern->interval_s);
    }
    return end_with_share(pattern);
}

static bool is_answered(void *owner)
{
    (void)owner;
    return world.round_trips_s[world.round] > 0;
}

struct round_trips traffic_requests(const struct pattern *pattern)
{
    struct round_trips trips = {0};
    begin_star(pattern, 1);
    for (world.round = 0; world.round < pattern->rounds; world.round++) {
        world.asked_s[world.round] = clock_now_s();
        send_burst(world.stations[0], 0, world.round);
        if (pattern->interval_s > 0)
            virtual_run(pattern->interval_s);
        else
            virtual_run_until(is_answered, NULL, ANSWER_TIMEOUT_S);
    }
    virtual_run(ANSWER_TIMEOUT_S);
    virtual_end();

    for (unsigned round = 0; round < pattern->rounds; round++) {
        trips.lost += world.round_trips_s[round] == 0;
        trips.mean_s += world.round_trips_s[round];
    }
    trips.mean_s /= fmax(1, pattern->rounds - trips.lost);
    trips.first_s = world.round_trips_s[0];
    trips.last_s = world.round_trips_s[pattern->rounds - 1];
    return trips;
}

struct channel_use traffic_at_random(const struct pattern *pattern)
{
    unsigned offered_by[MAX_STATIONS + 1] = {0}, offered = 0;
    begin_star(pattern, pattern->stations);
    const double airtime_s =
        radio_timing(virtual_radio(world.stations[0]), pattern->length).airtime_s;
    const double began_s = clock_now_s();
    for (; clock_now_s() < began_s + pattern->interval_s; offered++) {
        const unsigned sender = 1 + (unsigned)(random_fraction() * pattern->stations);
        send_burst(world.stations[sender], sender, 0);
        offered_by[sender]++;
        virtual_run(-log(1 - random_fraction()) * airtime_s / pattern->load);
    }

    struct channel_use use = {world.heard * airtime_s / (clock_now_s() - began_s),
                              (double)world.heard / offered, 1};
    for (unsigned i = 1; i <= pattern->stations; i++)
        use.least_delivered =
            fmin(use.least_delivered, (double)world.heard_from[i] / offered_by[i]);
    virtual_end();
    return use;
}

static void count_message(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                          const struct signal_report *signal)
{
    static const char mark[] = " message ";
    (void)owner, (void)radio, (void)signal;
    char text[LINK_MAX_TEXT + 1] = "";
    const char *found = strstr(memcpy(text, frame, length), mark);
    if (found)
        world.times_shown[strtoul(found + strlen(mark), NULL, 10)]++;
}

static void count_confirmation(void *owner, struct radio *radio, const char *text)
{
    (void)owner, (void)radio;
    world.confirmed += strstr(text, " was confirmed ") != NULL;
}

struct mesh_messages traffic_mesh(const struct pattern *pattern)
{
    const unsigned last = pattern->stations - 1;
    char text[64];
    begin(pattern);
    for (unsigned i = 0; i <= last; i++) {
        text_format(text, sizeof text, "N0CALL-%u", i + 1);
        world.stations[i] = virtual_node(
            &pattern->modem, text, "link = \"loramador\"; profile = \"current\"; repeater = %s; %s",
            i > 0 && i < last ? "true" : "false", pattern->keys ? pattern->keys : "");
        for (unsigned other = 0; other + 1 < i; other++)
            virtual_hide(world.stations[i], world.stations[other]);
    }
    const struct radio_handlers source = {.notice = count_confirmation};
    const struct radio_handlers destination = {.frame = count_message};
    virtual_subscribe(world.stations[0], &source, &world);
    virtual_subscribe(world.stations[last], &destination, &world);

    for (unsigned round = 0; round < pattern->rounds; round++) {
        text_format(text, sizeof text, "N0CALL-%u:C message %u", last + 1, round);
        virtual_send(world.stations[0], text, strlen(text));
        virtual_run(pattern->interval_s);
    }
    virtual_run(DRAIN_S);
    virtual_end();

    struct mesh_messages messages = {.confirmed = world.confirmed};
    for (unsigned round = 0; round < pattern->rounds; round++) {
        messages.arrived += world.times_shown[round] > 0;
        messages.shown_twice += world.times_shown[round] > 1;
    }
    return messages;
}
