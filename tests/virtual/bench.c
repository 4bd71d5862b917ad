/* The bench itself. No station here waits for another, so that the channel alone decides. */
#include "../codec/check.h"

#include "virtual.h"

#include <math.h>

#define GREEDY "frequency = 915.0; holdoff = 0;"

static const uint8_t zeros[253];

static struct virtual_station *greedy(const struct virtual_modem *modem)
{
    return virtual_node(modem, NULL, GREEDY);
}

static uint64_t received(const struct virtual_station *station)
{
    return radio_counters(virtual_radio(station))->received.packets;
}

static bool has_received(void *station)
{
    return received(station) > 0;
}

static double one_way_us(const struct virtual_modem *modem)
{
    struct virtual_modem prompt = *modem;
    prompt.reaction_s = 0;
    virtual_begin(1);
    struct virtual_station *a = greedy(&prompt), *b = greedy(&prompt);
    virtual_run(1);
    const double began_s = clock_now_s();
    virtual_send(a, zeros, 253);
    assert_true(virtual_run_until(has_received, b, 5));
    return 1e6 * (clock_now_s() - began_s);
}

/* 99648 us on the air. At 230400 baud the command takes 22830, its echo 22786, the report 24002. */
TEST(a_packet_takes_its_airtime_and_its_serial_lines)
{
    assert_in_range(one_way_us(&virtual_wio_e5), 146480, 146490);
    assert_in_range(one_way_us(&virtual_wio_e5_echo_first), 169266, 169276);
    assert_in_range(one_way_us(&virtual_spi), 99648, 104000);
}

TEST(packets_that_overlap_are_lost_unless_one_is_much_stronger_or_hidden)
{
    virtual_begin(1);
    struct virtual_station *a = greedy(&virtual_wio_e5), *b = greedy(&virtual_wio_e5);
    struct virtual_station *both = greedy(&virtual_wio_e5), *near = greedy(&virtual_wio_e5);
    struct virtual_station *far = greedy(&virtual_wio_e5);
    virtual_path(a, near)->rssi_dbm = -50;
    virtual_hide(b, far);
    virtual_send(a, zeros, 100);
    virtual_run(0.02);
    virtual_send(b, zeros, 10);
    virtual_run(1);
    assert_int_equal(received(a) + received(b) + received(both), 0);
    assert_int_equal(virtual_tally(a)->deaf + virtual_tally(b)->deaf, 2);
    assert_int_equal(virtual_tally(both)->collided, 2);
    assert_int_equal(received(near), 1);
    assert_int_equal(received(far), 1);
}

static uint64_t received_of_2000(uint32_t seed, double loss, double duplicates)
{
    virtual_begin(seed);
    virtual_set_loss(loss, duplicates);
    struct virtual_station *a = greedy(&virtual_spi), *b = greedy(&virtual_spi);
    for (int i = 0; i < 2000; i++) {
        virtual_send(a, zeros, 10);
        virtual_run(1);
    }
    return received(b);
}

TEST(loss_and_duplicates_go_by_the_seed)
{
    assert_in_range(received_of_2000(1, 0.25, 0), 1420, 1580);
    assert_in_range(received_of_2000(1, 0, 0.25), 2420, 2580);
    assert_int_equal(received_of_2000(2, 0.5, 0), received_of_2000(2, 0.5, 0));
    assert_int_not_equal(received_of_2000(2, 0.5, 0), received_of_2000(3, 0.5, 0));
}

TEST(a_packet_that_an_outage_cuts_short_goes_again_but_a_restart_forgets_it)
{
    virtual_begin(1);
    struct virtual_station *a = greedy(&virtual_wio_e5), *b = greedy(&virtual_wio_e5);
    virtual_send(a, zeros, 253);
    virtual_run(0.05);
    virtual_plug(a, false);
    virtual_run(5);
    assert_false(radio_is_up(virtual_radio(a)) || received(b) > 0);
    virtual_plug(a, true);
    virtual_run(5);
    assert_int_equal(received(b), 1);

    virtual_send(a, zeros, 253);
    virtual_run(0.05);
    virtual_restart(a);
    virtual_run(5);
    assert_int_equal(received(b), 1);
    assert_int_equal(virtual_tally(a)->sent, 3);
}

TEST(a_reload_retunes_and_an_injected_packet_follows)
{
    virtual_begin(1);
    struct virtual_station *a = greedy(&virtual_wio_e5), *b = greedy(&virtual_wio_e5);
    virtual_reload(b, "radios = ( { name = \"b\"; device = \"/b\"; frequency = 920.0; } );");
    virtual_send(a, zeros, 10);
    virtual_run(1);
    assert_int_equal(received(b), 0);
    virtual_inject(b, zeros, 10);
    virtual_run(1);
    assert_int_equal(received(b), 1);
    assert_int_equal(received(a), 0);
}

TEST(each_driver_meets_its_own_module_and_they_hear_each_other)
{
    const struct virtual_modem *modems[] = {&virtual_wio_e5_9600, &virtual_spi, &virtual_sx127x,
                                            &virtual_kiss_modem, &virtual_meshcore};
    static const char *const drivers[] = {"wio-e5", "sx126x", "sx127x", "kiss-modem", "meshcore"};
    struct virtual_station *stations[5];
    virtual_begin(1);
    for (size_t i = 0; i < 5; i++)
        stations[i] = greedy(modems[i]);
    for (size_t i = 0; i < 5; i++) {
        assert_string_equal(radio_settings(virtual_radio(stations[i]))->driver->name, drivers[i]);
        virtual_send(stations[i], zeros, 200);
        virtual_run(3);
    }
    for (size_t i = 0; i < 5; i++)
        assert_int_equal(received(stations[i]), 4);
}

TEST(a_fault_reaches_the_real_driver)
{
    const struct virtual_modem *modems[] = {&virtual_wio_e5, &virtual_spi, &virtual_sx127x};
    for (size_t i = 0; i < 3; i++) {
        virtual_begin(1);
        struct virtual_station *a = greedy(modems[i]), *b = greedy(modems[i]);
        virtual_run(1);
        virtual_fault(a, "brownout");
        virtual_send(a, zeros, 100);
        virtual_run(30);
        assert_int_equal(virtual_tally(a)->sent, 2);
        assert_int_equal(received(b), 1);
        virtual_fault(b, "hang");
        virtual_run(120);
        assert_true(radio_modem_status(virtual_radio(b))->outages > 0);
    }
}

/* Theory: a packet survives if none of 19 others starts within an airtime either side of it. */
TEST(an_hour_of_twenty_stations_agrees_with_the_theory_of_aloha)
{
    enum {
        COUNT = 20
    };
    struct virtual_station *stations[COUNT];
    const double packets_per_s = 5;
    unsigned sent = 0;
    virtual_begin(1);
    const struct virtual_station *gateway = greedy(&virtual_spi);
    for (size_t i = 0; i < COUNT; i++)
        stations[i] = greedy(&virtual_spi);
    for (const double end_s = clock_now_s() + 3600; clock_now_s() < end_s; sent++) {
        virtual_send(stations[(size_t)(random_fraction() * COUNT)], zeros, 100);
        virtual_run(-log(1 - random_fraction()) / packets_per_s);
    }
    const double load = packets_per_s * radio_timing(virtual_radio(gateway), 100).airtime_s;
    const double theory = exp(-2 * load * (COUNT - 1) / COUNT);
    assert_true(fabs((double)received(gateway) / sent - theory) < 0.02);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_packet_takes_its_airtime_and_its_serial_lines),
        cmocka_unit_test(packets_that_overlap_are_lost_unless_one_is_much_stronger_or_hidden),
        cmocka_unit_test(loss_and_duplicates_go_by_the_seed),
        cmocka_unit_test(a_packet_that_an_outage_cuts_short_goes_again_but_a_restart_forgets_it),
        cmocka_unit_test(a_reload_retunes_and_an_injected_packet_follows),
        cmocka_unit_test(each_driver_meets_its_own_module_and_they_hear_each_other),
        cmocka_unit_test(a_fault_reaches_the_real_driver),
        cmocka_unit_test(an_hour_of_twenty_stations_agrees_with_the_theory_of_aloha),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    virtual_end();
    return failures;
}
