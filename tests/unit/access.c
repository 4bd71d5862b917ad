/* Each rule alone, on a link that plans its own turns. tests/virtual/sharing.c has the others. */
#include "../codec/check.h"

#include "radio/access.h"
#include "radio/bands.h"

#include <math.h>

static const struct channel_claim unstated;
static struct access rules;
static struct timed_packet at_9600, at_230400;
static enum carrier carrier;
static enum priority priority;

/* On a Wio-E5, at SF7 and 500 kHz. */
static struct timed_packet timed(size_t length, uint32_t baud)
{
    const struct ltnc_lora rf = ltnc_lora_usual(915000000, 7, 500000);
    return (struct timed_packet){driver_timing(&wio_e5_driver, baud, &rf, length),
                                 driver_slowest_timing(&rf, length)};
}

static int with_defaults(void **state)
{
    (void)state;
    const struct timed_packet shortest = timed(1, 230400), longest = timed(253, 230400);
    at_9600 = timed(20, 9600);
    at_230400 = timed(20, 230400);
    carrier = CARRIER_UNKNOWN;
    priority = PRIORITY_NORMAL;
    access_init(&rules);
    access_tune(&rules, &(struct rf_plan){0}, shortest.own, longest.own, false);
    rules.terms.settings = access_defaults;
    return 0;
}

static void hear(const struct timed_packet *packet, double now_s)
{
    access_heard(&rules, packet, &unstated, now_s - packet->own.report_s, now_s);
}

static double wait_at(const struct timed_packet *packet, double now_s)
{
    return access_wait_s(&rules,
                         &(struct access_request){*packet, priority, true, carrier, now_s, now_s});
}

/* Waits as told and sends. Returns when the packet has ended. */
static double send_from(const struct timed_packet *packet, double now_s)
{
    for (double wait_s = 0; (wait_s = wait_at(packet, now_s)) > 0;)
        now_s += wait_s + 1e-6;
    const double ends_s = now_s + packet->own.lead_s + packet->own.airtime_s;
    access_sent(&rules, packet, &unstated, now_s, ends_s);
    return ends_s;
}

TEST(a_quiet_channel_costs_no_wait)
{
    assert_true(wait_at(&at_230400, 100) == 0);
}

TEST(a_slow_serial_line_is_hold_off_enough)
{
    hear(&at_9600, 100);
    assert_true(wait_at(&at_9600, 100) == 0);
}

TEST(a_fast_station_waits_for_a_slow_one_until_it_proves_fast)
{
    hear(&at_230400, 100);
    assert_in_range(1000 * wait_at(&at_230400, 100), 75, 90);

    double now_s = 100;
    for (int round = 0; round < 2; round++) {
        now_s = send_from(&at_230400, now_s) + 0.1;
        hear(&at_230400, now_s);
    }
    assert_true(wait_at(&at_230400, now_s) == 0);

    now_s = send_from(&at_230400, now_s) + 0.2;
    hear(&at_230400, now_s);
    assert_true(wait_at(&at_230400, now_s) > 0);
}

TEST(a_burst_is_waited_out_but_not_for_ever)
{
    int heard = 0;
    hear(&at_9600, 100);
    do
        hear(&at_9600, 100 + 0.15 * ++heard);
    while (wait_at(&at_9600, 100 + 0.15 * heard) > 0.15 && heard < 1000);
    assert_in_range(0.15 * heard, 44, 46);
}

TEST(a_long_burst_pauses_for_a_reply)
{
    const double cycle_s = at_9600.own.lead_s + at_9600.own.airtime_s;
    double now_s = 100;
    while (wait_at(&at_9600, now_s) == 0 && now_s < 1000)
        now_s = send_from(&at_9600, now_s);
    assert_in_range(now_s, 130, 131);
    assert_true(wait_at(&at_9600, now_s) > 3 * cycle_s);
    now_s = send_from(&at_9600, now_s);
    assert_true(wait_at(&at_9600, now_s) == 0);
}

TEST(persistence_waits_a_geometric_number_of_slots_before_a_burst_and_none_inside)
{
    double waited_s = 0;
    rules.terms.settings.persistence = 63;
    for (int round = 0; round < 20000; round++) {
        const double now_s = 1000.0 * round;
        waited_s += wait_at(&at_9600, now_s);
        const double first_ended_s = send_from(&at_9600, now_s);
        assert_true(send_from(&at_9600, first_ended_s) - first_ended_s < 0.1);
    }
    /* Three slots on average, and this is over ten standard errors either way. */
    assert_in_range(1000 * waited_s / 20000, 270, 330);
}

TEST(packets_start_with_a_slot)
{
    rules.terms.settings.aloha_slot_s = 0.5;
    for (int round = 0; round < 50; round++) {
        const double start_s = send_from(&at_9600, 100 + 1.37 * round) - at_9600.own.airtime_s;
        assert_true(fmod(start_s, 0.5) < 0.001);
    }
}

TEST(asking_twice_early_in_a_slot_does_not_start_a_packet_in_it)
{
    rules.terms.settings.aloha_slot_s = 10;
    assert_true(wait_at(&at_9600, 101) > 8);
    assert_true(wait_at(&at_9600, 102) > 7);
    assert_true(wait_at(&at_9600, 110) == 0);
}

TEST(a_packet_that_expired_leaves_the_next_its_hold_off)
{
    hear(&at_230400, 100);
    assert_true(wait_at(&at_230400, 100) > 0);
    access_end_wait(&rules);
    hear(&at_230400, 200);
    assert_true(wait_at(&at_230400, 200) > 0);
}

TEST(an_expected_answer_has_the_channel_until_it_is_heard_or_overdue)
{
    const double sent_s = send_from(&at_9600, 100);
    access_expect_answer(&rules, &at_9600.slowest);
    assert_in_range(1000 * wait_at(&at_9600, sent_s), 500, 1000);
    hear(&at_9600, sent_s + 0.3);
    assert_true(wait_at(&at_9600, sent_s + 0.3) == 0);
}

TEST(a_relays_copy_of_our_packet_does_not_end_the_wait_for_its_answer)
{
    const struct timed_packet answer = timed(13, 9600);
    rules.terms.turns.of_relay = 4;
    const double sent_s = send_from(&at_9600, 100);
    access_expect_answer(&rules, &answer.slowest);
    hear(&at_9600, sent_s + 2);
    assert_true(wait_at(&at_9600, sent_s + 2) > 1);
    hear(&answer, sent_s + 3);
    assert_true(wait_at(&at_9600, sent_s + 3) < 0.01);
}

TEST(a_relay_draws_each_of_its_turns_and_they_do_not_overlap)
{
    double turn_s = 0;
    rules.terms.turns.spread = 1;
    for (unsigned i = 0; i < 200 && turn_s == 0; i++) {
        access_end_wait(&rules);
        turn_s = wait_at(&at_9600, 100);
    }
    assert_true(turn_s > at_9600.own.airtime_s + at_9600.own.lead_s);

    unsigned drawn = 0;
    rules.terms.turns.spread = 3;
    for (unsigned i = 0; i < 200; i++) {
        access_end_wait(&rules);
        drawn |= 1U << lround(wait_at(&at_9600, 100) / turn_s);
    }
    assert_int_equal(drawn, 0xF);
}

TEST(spare_traffic_waits_for_a_quiet_channel)
{
    hear(&at_9600, 100);
    priority = PRIORITY_SPARE;
    assert_true(wait_at(&at_9600, 100) > at_9600.own.airtime_s);
}

TEST(a_carrier_is_waited_out_and_then_a_back_off_follows)
{
    carrier = CARRIER_CLEAR;
    assert_true(wait_at(&at_230400, 100) == 0);
    carrier = CARRIER_BUSY;
    assert_in_range(1000 * wait_at(&at_230400, 100), 1, 50);
    carrier = CARRIER_CLEAR;
    assert_true(wait_at(&at_230400, 100.1) > 0);
}

TEST(a_carrier_that_never_ends_does_not_silence_the_radio)
{
    carrier = CARRIER_BUSY;
    assert_in_range(send_from(&at_230400, 100), 145, 146);
}

TEST(holdoff_0_waits_for_nobody)
{
    rules.terms.settings.holdoff_ms = 0;
    rules.terms.turns = (struct turns){.spread = 200, .are_unplanned = true};
    carrier = CARRIER_BUSY;
    hear(&at_230400, 100);
    assert_true(wait_at(&at_230400, 100) == 0);
}

TEST(european_limits_go_by_the_whole_width_of_the_signal)
{
    static const struct {
        uint32_t frequency_hz, bandwidth_hz;
        double percent;
    } cases[] = {{868100000, 125000, 1},
                 {868500000, 500000, 0.1},
                 {869525000, 250000, 10},
                 {869525000, 500000, 0.1}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const struct ltnc_lora rf =
            ltnc_lora_usual(cases[i].frequency_hz, 7, cases[i].bandwidth_hz);
        struct band_limits limits;
        assert_true(band_european_limits(&rf, &limits));
        assert_true(limits.duty_cycle_percent == cases[i].percent);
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
        CASE(spare_traffic_waits_for_a_quiet_channel),
        CASE(a_carrier_is_waited_out_and_then_a_back_off_follows),
        CASE(a_carrier_that_never_ends_does_not_silence_the_radio),
        CASE(holdoff_0_waits_for_nobody),
        CASE(european_limits_go_by_the_whole_width_of_the_signal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
