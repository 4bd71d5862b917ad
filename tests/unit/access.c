#include "../codec/check.h"

#include "radio/access.h"

#include <math.h>

/* 20 bytes at SF7 and 500 kHz. */
static const struct passage at_9600 = {20, 0.015, 0.0625};
static const struct passage at_230400 = {20, 0.015, 0.0026};

static struct access channel;

static int with_defaults(void **state)
{
    (void)state;
    access_init(&channel);
    channel.settings = (struct access_settings){.slot_time_ms = 100,
                                                .holdoff_ms = NAN,
                                                .max_burst_s = 30,
                                                .duty_cycle_percent = 100,
                                                .persistence = 255};
    return 0;
}

static double wait_at(const struct passage *packet, double now_s)
{
    return access_wait_s(&channel, packet, PRIORITY_NORMAL, now_s, now_s);
}

/* Waits as told and sends. Returns when the packet has ended. */
static double send_from(const struct passage *packet, enum priority priority, double now_s)
{
    for (double wait_s = 0; (wait_s = access_wait_s(&channel, packet, priority, now_s, now_s)) > 0;)
        now_s += wait_s + 1e-6;
    const double ends_s = now_s + packet->serial_s + packet->airtime_s;
    access_sent(&channel, packet, now_s, ends_s);
    return ends_s;
}

TEST(a_quiet_channel_costs_no_wait)
{
    assert_true(wait_at(&at_230400, 100) == 0);
}

TEST(a_slow_serial_line_is_hold_off_enough)
{
    access_heard(&channel, &at_9600, 100);
    assert_true(wait_at(&at_9600, 100) == 0);
}

TEST(a_fast_station_waits_for_a_slow_one_until_it_proves_fast)
{
    access_heard(&channel, &at_230400, 100);
    assert_in_range(1000 * wait_at(&at_230400, 100), 75, 90);

    double now_s = 100;
    for (int round = 0; round < 2; round++) {
        now_s = send_from(&at_230400, PRIORITY_NORMAL, now_s) + 0.1;
        access_heard(&channel, &at_230400, now_s);
    }
    assert_true(wait_at(&at_230400, now_s) == 0);

    now_s = send_from(&at_230400, PRIORITY_NORMAL, now_s) + 0.2;
    access_heard(&channel, &at_230400, now_s);
    assert_true(wait_at(&at_230400, now_s) > 0);
}

TEST(a_burst_is_waited_out_but_not_for_ever)
{
    int heard = 0;
    access_heard(&channel, &at_9600, 100);
    do
        access_heard(&channel, &at_9600, 100 + 0.15 * ++heard);
    while (wait_at(&at_9600, 100 + 0.15 * heard) > 0.15 && heard < 1000);
    assert_in_range(0.15 * heard, 44, 46);
}

TEST(a_long_burst_pauses_for_a_reply)
{
    const double cycle_s = at_9600.serial_s + at_9600.airtime_s;
    double now_s = 100;
    while (wait_at(&at_9600, now_s) == 0 && now_s < 1000)
        now_s = send_from(&at_9600, PRIORITY_NORMAL, now_s);
    assert_in_range(now_s, 130, 131);
    assert_true(wait_at(&at_9600, now_s) > 3 * cycle_s);
    now_s = send_from(&at_9600, PRIORITY_NORMAL, now_s);
    assert_true(wait_at(&at_9600, now_s) == 0);
}

TEST(persistence_waits_a_geometric_number_of_slots_before_a_burst_and_none_inside)
{
    double waited_s = 0;
    channel.settings.persistence = 63;
    for (int round = 0; round < 20000; round++) {
        const double now_s = 1000.0 * round;
        waited_s += wait_at(&at_9600, now_s);
        const double first_ended_s = send_from(&at_9600, PRIORITY_NORMAL, now_s);
        assert_true(send_from(&at_9600, PRIORITY_NORMAL, first_ended_s) - first_ended_s < 0.1);
    }
    /* Three slots on average, and this is over ten standard errors either way. */
    assert_in_range(1000 * waited_s / 20000, 270, 330);
}

TEST(packets_start_with_a_slot)
{
    channel.settings.aloha_slot_s = 0.5;
    for (int round = 0; round < 50; round++) {
        const double start_s =
            send_from(&at_9600, PRIORITY_NORMAL, 100 + 1.37 * round) - at_9600.airtime_s;
        assert_true(fmod(start_s, 0.5) < 0.001);
    }
}

TEST(asking_twice_early_in_a_slot_does_not_start_a_packet_in_it)
{
    channel.settings.aloha_slot_s = 10;
    assert_true(wait_at(&at_9600, 101) > 8);
    assert_true(wait_at(&at_9600, 102) > 7);
    assert_true(wait_at(&at_9600, 110) == 0);
}

TEST(a_packet_that_expired_leaves_the_next_its_hold_off)
{
    access_heard(&channel, &at_230400, 100);
    assert_true(wait_at(&at_230400, 100) > 0);
    access_end_wait(&channel);
    access_heard(&channel, &at_230400, 200);
    assert_true(wait_at(&at_230400, 200) > 0);
}

TEST(an_expected_answer_has_the_channel_until_it_is_heard_or_overdue)
{
    const double sent_s = send_from(&at_9600, PRIORITY_NORMAL, 100);
    access_expect_answer(&channel, &at_9600);
    assert_in_range(1000 * wait_at(&at_9600, sent_s), 500, 1000);
    access_heard(&channel, &at_9600, sent_s + 0.3);
    assert_true(wait_at(&at_9600, sent_s + 0.3) == 0);
}

TEST(a_relays_copy_of_our_packet_does_not_end_the_wait_for_its_answer)
{
    const struct passage answer = {13, 0.05, 0.05};
    channel.turns.of_relay = 4;
    const double sent_s = send_from(&at_9600, PRIORITY_NORMAL, 100);
    access_expect_answer(&channel, &answer);
    access_heard(&channel, &at_9600, sent_s + 2);
    assert_true(wait_at(&at_9600, sent_s + 2) > 1);
    access_heard(&channel, &answer, sent_s + 3);
    assert_true(wait_at(&at_9600, sent_s + 3) == 0);
}

TEST(a_relay_draws_each_of_its_turns_and_they_do_not_overlap)
{
    double turn_s = 0;
    channel.turns.spread = 1;
    for (unsigned i = 0; i < 200 && turn_s == 0; i++) {
        access_end_wait(&channel);
        turn_s = wait_at(&at_9600, 100);
    }
    assert_true(turn_s > at_9600.airtime_s + at_9600.serial_s);

    unsigned drawn = 0;
    channel.turns.spread = 3;
    for (unsigned i = 0; i < 200; i++) {
        access_end_wait(&channel);
        drawn |= 1U << lround(wait_at(&at_9600, 100) / turn_s);
    }
    assert_int_equal(drawn, 0xF);
}

TEST(no_hour_exceeds_the_duty_cycle_and_little_of_it_is_wasted)
{
    enum {
        COUNT = 600
    };
    static double ends_s[COUNT], airtimes_s[COUNT];
    uint64_t seed = 7;
    double now_s = 5, total_s = 0;
    channel.settings.duty_cycle_percent = 1;
    for (size_t i = 0; i < COUNT; i++) {
        const struct passage packet = {20, 0.05 + random_below(&seed, 1500) / 1000.0, 0.01};
        now_s = ends_s[i] = send_from(&packet, PRIORITY_NORMAL, now_s + random_below(&seed, 20));
        total_s += airtimes_s[i] = packet.airtime_s;
        double in_the_hour_s = 0;
        for (size_t j = 0; j <= i; j++)
            in_the_hour_s += ends_s[j] > now_s - 3600 ? airtimes_s[j] : 0;
        assert_true(in_the_hour_s <= 36.0001);
    }
    assert_true(total_s / now_s > 0.0095);
}

TEST(spare_traffic_leaves_half_of_the_allowance)
{
    const struct passage second = {20, 1, 0};
    double now_s = 10;
    channel.settings.duty_cycle_percent = 1;
    for (int i = 0; i < 18; i++)
        now_s = send_from(&second, PRIORITY_SPARE, now_s);
    assert_true(access_wait_s(&channel, &second, PRIORITY_SPARE, now_s, now_s) > 3000);
    assert_true(wait_at(&second, now_s) == 0);
}

TEST(european_limits_go_by_the_whole_width_of_the_signal)
{
    static const struct {
        uint32_t frequency_hz, bandwidth_hz;
        double percent;
    } cases[] = {{868100000, 125000, 1},
                 {868500000, 500000, 0.1},
                 {869525000, 250000, 10},
                 {869525000, 500000, 0.1},
                 {915000000, 500000, 100}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const struct ltnc_lora rf =
            ltnc_lora_usual(cases[i].frequency_hz, 7, cases[i].bandwidth_hz);
        assert_true(duty_european_limit_percent(&rf) == cases[i].percent);
    }
}

#define CASE(name) cmocka_unit_test_setup(name, with_defaults)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(a_quiet_channel_costs_no_wait),
        CASE(a_slow_serial_line_is_hold_off_enough),
        CASE(a_fast_station_waits_for_a_slow_one_until_it_proves_fast),
        CASE(a_burst_is_waited_out_but_not_for_ever),
        CASE(a_long_burst_pauses_for_a_reply),
        CASE(persistence_waits_a_geometric_number_of_slots_before_a_burst_and_none_inside),
        CASE(packets_start_with_a_slot),
        CASE(asking_twice_early_in_a_slot_does_not_start_a_packet_in_it),
        CASE(a_packet_that_expired_leaves_the_next_its_hold_off),
        CASE(an_expected_answer_has_the_channel_until_it_is_heard_or_overdue),
        CASE(a_relays_copy_of_our_packet_does_not_end_the_wait_for_its_answer),
        CASE(a_relay_draws_each_of_its_turns_and_they_do_not_overlap),
        CASE(no_hour_exceeds_the_duty_cycle_and_little_of_it_is_wasted),
        CASE(spare_traffic_leaves_half_of_the_allowance),
        CASE(european_limits_go_by_the_whole_width_of_the_signal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
