/* How real radios share a channel, at their defaults unless a test says otherwise. */
#include "../codec/check.h"

#include "traffic.h"

#include <math.h>

enum {
    MAX_PACKETS = 4000,
};

static const uint8_t zeros[253];
static struct virtual_packet air[MAX_PACKETS];
static size_t air_count;

static void record(void *owner, const struct virtual_packet *packet)
{
    (void)owner;
    assert_true(air_count < MAX_PACKETS);
    air[air_count++] = *packet;
}

static void begin(uint32_t seed)
{
    static const struct virtual_watcher recorder = {.started = record};
    virtual_begin(seed);
    virtual_watch(&recorder, NULL);
    air_count = 0;
}

static struct virtual_station *raw(const struct virtual_modem *modem, const char *keys)
{
    struct virtual_station *station = virtual_node(modem, NULL, "frequency = 915.0; %s", keys);
    virtual_run(1);
    return station;
}

static void send_many(struct virtual_station *station, unsigned count, size_t length)
{
    while (count-- > 0)
        assert_int_equal(virtual_send(station, zeros, length), DROP_NONE);
}

static void top_up(struct virtual_station *station, size_t length)
{
    while (radio_load(virtual_radio(station)).queued_frames < 20)
        send_many(station, 1, length);
}

static bool has_heard(void *station)
{
    return radio_counters(virtual_radio(station))->received.packets > 0;
}

TEST(stations_that_answer_one_query_mostly_get_through)
{
    static const char *const links[] = {"", "link = \"flavor1\"; network = \"N0CALL\";"};
    const struct virtual_modem modems[] = {virtual_wio_e5, virtual_wio_e5_echo_first};
    for (unsigned i = 0; i < 16; i++) {
        const struct pattern pattern = {
            modems[i & 1],   links[i >> 1 & 1],         i,
            .rounds = 100,   .stations = i & 4 ? 3 : 4, .length = i & 8 ? 20 : 240,
            .interval_s = 10};
        assert_true(traffic_query(&pattern) > 0.65);
    }
}

TEST(so_do_their_very_first_packets)
{
    double delivered = 0;
    for (uint32_t seed = 0; seed < 100; seed++) {
        const struct pattern pattern = {virtual_wio_e5, .seed = seed, .stations = 4, .rounds = 1,
                                        .length = 32};
        delivered += traffic_query(&pattern);
    }
    assert_true(delivered / 100 > 0.65);
}

TEST(so_do_hidden_ones_and_those_that_are_polled_often)
{
    struct pattern pattern = {virtual_wio_e5, .stations = 4, .rounds = 200, .length = 32,
                              .interval_s = 1.5};
    assert_true(traffic_query(&pattern) > 0.65);
    pattern.is_hidden = true;
    assert_true(traffic_query(&pattern) > 0.65);
}

TEST(two_bursts_that_start_together_mostly_follow_each_other)
{
    const struct pattern pattern = {virtual_wio_e5, .stations = 2, .rounds = 100,
                                    .burst = 20,    .length = 100, .interval_s = 20};
    assert_true(traffic_together(&pattern) > 0.7);
}

TEST(an_answer_to_the_first_packet_of_a_burst_waits_for_the_last)
{
    const struct virtual_modem modems[] = {virtual_wio_e5, virtual_wio_e5_echo_first, virtual_spi};
    for (uint32_t seed = 0; seed < 90; seed++) {
        begin(seed);
        struct virtual_station *a = raw(&modems[seed % 3], ""), *b = raw(&modems[seed / 3 % 3], "");
        send_many(a, 1, 40);
        send_many(a, 10, 253);
        assert_true(virtual_run_until(has_heard, b, 10));
        send_many(b, 1, 40);
        virtual_run(20);
        assert_int_equal(virtual_tally(b)->heard, 11);
        assert_int_equal(virtual_tally(a)->heard, 1);
    }
}

static bool loses_the_fifth(void *owner, const struct virtual_packet *packet,
                            const struct virtual_station *to)
{
    (void)owner, (void)to;
    return virtual_tally(packet->from)->sent == 5;
}

TEST(so_it_does_when_a_packet_of_the_burst_is_lost)
{
    static const struct virtual_watcher lossy = {.loses = loses_the_fifth};
    for (uint32_t seed = 0; seed < 60; seed++) {
        const struct virtual_modem *modem = seed % 2 ? &virtual_wio_e5 : &virtual_wio_e5_echo_first;
        virtual_begin(seed);
        virtual_watch(&lossy, NULL);
        struct virtual_station *a = raw(modem, ""), *b = raw(modem, "");
        send_many(a, 10, 253);
        assert_true(virtual_run_until(has_heard, b, 10));
        send_many(b, 1, 40);
        virtual_run(20);
        assert_int_equal(virtual_tally(b)->heard, 9);
        assert_int_equal(virtual_tally(a)->heard, 1);
    }
}

TEST(a_lone_sender_leaves_no_gaps_in_a_burst)
{
    begin(1);
    send_many(raw(&virtual_wio_e5, ""), 40, 253);
    virtual_run(20);
    assert_int_equal(air_count, 40);
    assert_true(air[39].started_s - air[0].started_s < 39 * 0.1238);
}

TEST(a_conversation_of_short_packets_loses_none_and_comes_up_to_speed)
{
    const struct virtual_modem modems[] = {virtual_wio_e5, virtual_wio_e5_9600,
                                           virtual_wio_e5_echo_first, virtual_spi};
    for (uint32_t seed = 0; seed < 20; seed++) {
        struct pattern pattern = {modems[seed % 4], .seed = seed, .rounds = 10, .length = 32};
        const struct round_trips polite = traffic_requests(&pattern);
        pattern.keys = "holdoff = 0;";
        assert_int_equal(polite.lost, 0);
        assert_true(polite.last_s < 1.05 * traffic_requests(&pattern).mean_s);
    }
}

TEST(a_ping_each_second_is_hardly_ever_lost)
{
    const struct pattern pattern = {virtual_wio_e5, .rounds = 600, .length = 88, .interval_s = 1};
    const struct round_trips trips = traffic_requests(&pattern);
    assert_in_range(trips.lost, 0, 6);
    assert_true(trips.mean_s < 1);
}

TEST(a_fast_station_does_not_answer_a_slow_one_while_it_is_deaf)
{
    for (uint32_t seed = 0; seed < 60; seed++) {
        begin(seed);
        struct virtual_station *slow = raw(&virtual_wio_e5_9600, "");
        struct virtual_station *fast = raw(seed % 2 ? &virtual_wio_e5 : &virtual_spi, "");
        send_many(slow, 1, 253);
        assert_true(virtual_run_until(has_heard, fast, 10));
        send_many(fast, 1, 10);
        assert_true(virtual_run_until(has_heard, slow, 10));
    }
}

TEST(an_endless_burst_lets_a_reply_in_at_its_first_pause)
{
    const struct virtual_modem modems[] = {virtual_wio_e5, virtual_wio_e5_9600,
                                           virtual_wio_e5_echo_first, virtual_spi};
    for (uint32_t seed = 0; seed < 32; seed++) {
        begin(seed);
        struct virtual_station *talker = raw(&modems[seed % 4], "");
        struct virtual_station *listener = raw(&modems[seed % 4], "");
        for (unsigned tenth = 0; tenth < 360; tenth++) {
            top_up(talker, seed & 4 ? 253 : 20);
            send_many(listener, tenth == 80, 20);
            virtual_run(0.1);
        }
        assert_true(has_heard(talker));
        assert_int_equal(virtual_tally(listener)->deaf, 0);
    }
}

/* The mean and the longest wait of a frame, on a quiet channel or just after a packet. */
static void measure_waits(struct virtual_station *station, bool follows_packet, unsigned *mean_ms,
                          unsigned *most_ms)
{
    const struct packet_timing timing = radio_timing(virtual_radio(station), 20);
    const uint64_t heard = radio_counters(virtual_radio(station))->received.packets;
    double sum_s = 0, most_s = 0;
    for (unsigned i = 0; i < 1000; i++) {
        if (follows_packet) {
            virtual_inject(station, zeros, 20);
            while (radio_counters(virtual_radio(station))->received.packets < heard + i + 1)
                virtual_run(0.001);
        }
        const double began_s = clock_now_s() + timing.lead_s;
        air_count = 0;
        send_many(station, 1, 20);
        virtual_run(20);
        assert_int_equal(air_count, 1);
        sum_s += air[0].started_s - began_s;
        most_s = fmax(most_s, air[0].started_s - began_s);
    }
    *mean_ms = (unsigned)lround(sum_s);
    *most_ms = (unsigned)lround(1000 * most_s);
}

TEST(a_lone_frame_on_a_quiet_channel_leaves_at_once)
{
    static const char *const keys[] = {"", "spreading_factor = 12; bandwidth = 125;"};
    for (unsigned i = 0; i < 8; i++) {
        begin(i);
        struct virtual_station *station = raw(i & 1 ? &virtual_spi : &virtual_wio_e5, keys[i >> 2]);
        const struct packet_timing timing = radio_timing(virtual_radio(station), 20);
        if (i & 2)
            virtual_inject(station, zeros, 20);
        else
            send_many(station, 1, 20);
        virtual_run(timing.cycle_s + 5);
        const double asked_s = clock_now_s();
        send_many(station, 1, 20);
        virtual_run(1);
        assert_int_equal(air_count, 2);
        assert_true(air[1].started_s - asked_s < timing.lead_s + 0.005);
    }
}

TEST(values_that_are_set_mean_what_they_say)
{
    unsigned mean_ms = 0, most_ms = 0;
    begin(1);
    measure_waits(raw(&virtual_wio_e5, "persistence = 255;"), false, &mean_ms, &most_ms);
    assert_int_equal(most_ms, 0);
    measure_waits(raw(&virtual_wio_e5, "persistence = 63;"), false, &mean_ms, &most_ms);
    assert_in_range(mean_ms, 260, 340);
    measure_waits(raw(&virtual_wio_e5, "slot_time = 200; holdoff = 50;"), true, &mean_ms, &most_ms);
    assert_in_range(most_ms, 12 * 200 + 48, 12 * 200 + 50);
    measure_waits(raw(&virtual_wio_e5, "holdoff = 0;"), true, &mean_ms, &most_ms);
    assert_int_equal(most_ms, 0);
    measure_waits(raw(&virtual_wio_e5, "holdoff = 50; persistence = 255;"), true, &mean_ms,
                  &most_ms);
    assert_in_range(mean_ms, 48, 50);
    assert_in_range(most_ms, 48, 50);
}

TEST(so_do_those_of_a_kiss_client)
{
    unsigned mean_ms = 0, most_ms = 0;
    begin(1);
    struct virtual_station *station = raw(&virtual_wio_e5, "");
    radio_set_persistence(virtual_radio(station), 255);
    measure_waits(station, false, &mean_ms, &most_ms);
    assert_int_equal(most_ms, 0);
    radio_set_persistence(virtual_radio(station), 127);
    radio_set_slot_time(virtual_radio(station), 500);
    measure_waits(station, false, &mean_ms, &most_ms);
    assert_in_range(mean_ms, 420, 580);
}

TEST(eight_stations_that_sense_a_carrier_use_three_quarters_of_the_channel)
{
    const struct pattern pattern = {virtual_spi, .stations = 8, .length = 200, .interval_s = 600,
                                    .load = 1};
    const struct channel_use use = traffic_at_random(&pattern);
    assert_true(use.share > 0.75);
    assert_true(use.least_delivered > 0.7);
}

TEST(no_hour_exceeds_the_duty_cycle_and_little_of_it_is_wasted)
{
    begin(1);
    struct virtual_station *station = raw(&virtual_wio_e5, "duty_cycle = 1; bandwidth = 125;");
    for (unsigned i = 0; i < 10 * 360; i++) {
        top_up(station, 1 + (size_t)(253 * random_fraction()));
        virtual_run(10);
    }
    for (size_t last = 0; last < air_count; last++) {
        double used_s = 0;
        for (size_t i = 0; i <= last; i++)
            if (air[i].ended_s > air[last].ended_s - 3600)
                used_s += air[i].ended_s - air[i].started_s;
        assert_true(used_s <= 36.0001);
    }
    assert_true(virtual_tally(station)->airtime_s > 0.95 * 10 * 36);
}

TEST(spare_traffic_leaves_half_of_the_allowance)
{
    const struct frame spare = {zeros, 253, .priority = PRIORITY_SPARE};
    begin(1);
    struct virtual_station *station = raw(&virtual_wio_e5, "duty_cycle = 0.1;");
    for (unsigned i = 0; i < 25; i++) {
        radio_send(virtual_radio(station), "test", &spare, NULL, NULL);
        virtual_run(10);
    }
    assert_int_equal(air_count, 18);
    send_many(station, 1, 253);
    virtual_run(10);
    assert_int_equal(air_count, 19);
}

TEST(a_mesh_message_crosses_four_lossy_hops_and_is_shown_once)
{
    const struct pattern pattern = {virtual_wio_e5_9600, .seed = 1,        .stations = 5,
                                    .rounds = 400,       .interval_s = 30, .loss = 0.2};
    const struct mesh_messages messages = traffic_mesh(&pattern);
    assert_in_range(messages.arrived, 388, 400);
    assert_in_range(messages.confirmed, 300, messages.arrived);
    assert_int_equal(messages.shown_twice, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stations_that_answer_one_query_mostly_get_through),
        cmocka_unit_test(so_do_their_very_first_packets),
        cmocka_unit_test(so_do_hidden_ones_and_those_that_are_polled_often),
        cmocka_unit_test(two_bursts_that_start_together_mostly_follow_each_other),
        cmocka_unit_test(an_answer_to_the_first_packet_of_a_burst_waits_for_the_last),
        cmocka_unit_test(so_it_does_when_a_packet_of_the_burst_is_lost),
        cmocka_unit_test(a_lone_sender_leaves_no_gaps_in_a_burst),
        cmocka_unit_test(a_conversation_of_short_packets_loses_none_and_comes_up_to_speed),
        cmocka_unit_test(a_ping_each_second_is_hardly_ever_lost),
        cmocka_unit_test(a_fast_station_does_not_answer_a_slow_one_while_it_is_deaf),
        cmocka_unit_test(an_endless_burst_lets_a_reply_in_at_its_first_pause),
        cmocka_unit_test(a_lone_frame_on_a_quiet_channel_leaves_at_once),
        cmocka_unit_test(values_that_are_set_mean_what_they_say),
        cmocka_unit_test(so_do_those_of_a_kiss_client),
        cmocka_unit_test(eight_stations_that_sense_a_carrier_use_three_quarters_of_the_channel),
        cmocka_unit_test(no_hour_exceeds_the_duty_cycle_and_little_of_it_is_wasted),
        cmocka_unit_test(spare_traffic_leaves_half_of_the_allowance),
        cmocka_unit_test(a_mesh_message_crosses_four_lossy_hops_and_is_shown_once),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    virtual_end();
    return failures;
}
