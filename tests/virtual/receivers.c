/* The drivers, against what real receivers do, and what a change of rate costs them. */
#include "../codec/check.h"

#include "virtual.h"

#include <math.h>

static const uint8_t filler[LTNC_LORA_MAX_PAYLOAD];
static struct virtual_station *station;
static struct virtual_packet last_sent;

static void note_start(void *owner, const struct virtual_packet *packet)
{
    (void)owner;
    if (packet->from == station)
        last_sent = *packet;
}

static void begin(const struct virtual_modem *modem, const char *keys)
{
    static const struct virtual_watcher watcher = {.started = note_start};
    virtual_begin(1);
    last_sent.started_s = -INFINITY;
    station = virtual_node(modem, "N0CALL-1", "frequency = 433.775; %s", keys);
    virtual_watch(&watcher, NULL);
    virtual_run(1);
}

static const struct radio_counters *counters(void)
{
    return radio_counters(virtual_radio(station));
}

static bool hears(void)
{
    const uint64_t before = counters()->received.packets;
    virtual_inject(station, filler, 10);
    virtual_run(radio_timing(virtual_radio(station), 10).airtime_s + 0.1);
    return counters()->received.packets > before;
}

static bool has_started(void *after_s)
{
    return last_sent.started_s > *(double *)after_s;
}

/* From the order until the packet is on the air. */
static double delay_of_packet_s(void)
{
    double now_s = clock_now_s();
    virtual_send(station, filler, 10);
    assert_true(virtual_run_until(has_started, &now_s, 60));
    return last_sent.started_s - now_s;
}

TEST(an_sx126x_that_goes_deaf_hears_again_within_a_minute)
{
    static const char *const keys[] = {"", "probe_interval = 3600;", "reset_pin = \"none\";"};
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        begin(&virtual_spi, keys[i]);
        virtual_run(100);
        virtual_fault(station, "deafen");
        assert_false(hears());
        virtual_run(61);
        assert_true(hears());
        assert_int_equal(radio_modem_status(virtual_radio(station))->outages, 0);
        virtual_end();
    }
}

TEST(and_within_five_minutes_if_it_sends_all_the_time)
{
    begin(&virtual_spi, "");
    virtual_fault(station, "deafen");
    for (int i = 0; i < 604; i++) {
        virtual_send(station, filler, 10);
        virtual_run(0.5);
    }
    assert_true(hears());
    assert_int_equal(counters()->sent.packets, 604);
    virtual_end();
}

/* Each is under the noise, and is on the air for nine tenths of the time. */
TEST(no_packet_that_the_chip_has_found_is_cut_by_a_calibration)
{
    begin(&virtual_spi, "spreading_factor = 12; bandwidth = 125;");
    for (int i = 0; i < 100; i++) {
        virtual_order("inject %s %0400d rssi_dbm=-125 snr_db=-11", virtual_module(station), 0);
        virtual_run(radio_timing(virtual_radio(station), 200).airtime_s + 0.5 + random_fraction());
    }
    assert_int_equal(counters()->received.packets, 100);
    virtual_end();
}

/* The channel is looked at just as reception starts again after a packet. */
TEST(an_early_reading_does_not_make_loud_noise_a_signal)
{
    const struct virtual_modem *const modems[] = {&virtual_spi, &virtual_sx127x};
    for (size_t i = 0; i < 2; i++) {
        begin(modems[i], "spreading_factor = 11; bandwidth = 125;");
        virtual_fault(station, "noise-floor -100");
        virtual_run(40);
        assert_true(counters()->noise_floor_dbm == -100);
        for (int early_us = 0; early_us < 3000; early_us += 250) {
            assert_true(delay_of_packet_s() < 0.01);
            virtual_run(last_sent.ended_s + early_us / 1e6 - clock_now_s());
            assert_true(delay_of_packet_s() < 3);
            virtual_run(15);
        }
        virtual_end();
    }
}

TEST(a_false_preamble_does_not_leave_its_strength_as_the_noise_floor)
{
    begin(&virtual_spi, "spreading_factor = 10; bandwidth = 125;");
    virtual_order("inject %s 00 sync_word=0x34", virtual_module(station));
    virtual_run(5);
    virtual_fault(station, "noise-floor -105");
    virtual_run(30);
    assert_true(counters()->noise_floor_dbm == -105);
    virtual_end();
}

TEST(a_meshcore_board_with_an_sx1276_hears_within_30_s_of_its_settings)
{
    begin(&virtual_meshcore, "");
    virtual_fault(station, "sx1276");
    virtual_restart(station);
    virtual_run(1);
    assert_false(hears());
    virtual_run(30);
    assert_true(hears());
    assert_int_equal(radio_modem_status(virtual_radio(station))->spreading_factors, 0);
    virtual_end();
}

static void note_tuned(void *is_tuned, bool accepted)
{
    *(bool *)is_tuned = accepted;
}

static bool is_set(void *flag)
{
    return *(bool *)flag;
}

static void check_change(struct ltnc_lora rf)
{
    struct radio *radio = virtual_radio(station);
    const struct packet_timing timing = radio_timing(radio, 1);
    struct problem problem;
    bool is_tuned = false;
    assert_true(radio_retune(radio, &rf, note_tuned, &is_tuned, &problem));
    assert_true(virtual_run_until(is_set, &is_tuned, timing.retune_s + timing.deaf_s));
    assert_true(hears());
}

TEST(each_driver_listens_at_each_of_its_rates_within_the_time_that_it_states)
{
    const struct {
        const struct virtual_modem *modem;
        uint8_t fastest;
    } cases[] = {{&virtual_spi, 5},
                 {&virtual_sx127x, 7},
                 {&virtual_kiss_modem, 7},
                 {&virtual_wio_e5, 7},
                 {&virtual_wio_e5_9600, 7}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        begin(cases[i].modem, "spreading_factor = 12; bandwidth = 125; preamble = 8;");
        const struct driver_type *driver = radio_settings(virtual_radio(station))->driver;
        const struct ltnc_lora calling = *radio_rf(virtual_radio(station));
        for (uint8_t factor = 5; factor <= 12; factor++) {
            const struct ltnc_lora rf = rf_at_rate(&calling, factor, 500000);
            assert_int_equal(driver_has_rate(driver, &rf), factor >= cases[i].fastest);
            assert_int_equal(rf.tx_preamble_symbols, factor < 7 ? 12 : 8);
            if (factor >= cases[i].fastest) {
                check_change(rf);
                check_change(calling);
            }
        }
        virtual_end();
    }
}

/* By the data sheet's formula: 12 + 6.25 + 8 + 103 x 5 symbols of 64 µs. */
TEST(a_full_packet_at_sf5_takes_its_airtime)
{
    begin(&virtual_spi, "spreading_factor = 5;");
    virtual_send(station, filler, sizeof filler);
    virtual_run(1);
    assert_true(fabs(last_sent.ended_s - last_sent.started_s - 541.25 * 64e-6) < 1e-6);
    virtual_end();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_sx126x_that_goes_deaf_hears_again_within_a_minute),
        cmocka_unit_test(and_within_five_minutes_if_it_sends_all_the_time),
        cmocka_unit_test(no_packet_that_the_chip_has_found_is_cut_by_a_calibration),
        cmocka_unit_test(an_early_reading_does_not_make_loud_noise_a_signal),
        cmocka_unit_test(a_false_preamble_does_not_leave_its_strength_as_the_noise_floor),
        cmocka_unit_test(a_meshcore_board_with_an_sx1276_hears_within_30_s_of_its_settings),
        cmocka_unit_test(each_driver_listens_at_each_of_its_rates_within_the_time_that_it_states),
        cmocka_unit_test(a_full_packet_at_sf5_takes_its_airtime),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
