/* The path of loratnc-sim(1), as real stations see it. */
#include "../codec/check.h"

#include "virtual.h"

#include "base/text.h"

#include <math.h>

#define assert_near(value, expected, tolerance)                                                    \
    do {                                                                                           \
        const double found = (value);                                                              \
        if (!(fabs(found - (expected)) <= (tolerance)))                                            \
            fail_msg("%s is %g, not %g", #value, found, (double)(expected));                       \
    } while (0)

/* What 20 dBm may lose to arrive at SF7's floor, over noise of -114 dBm. */
static const double floor_loss_db = 141.53;
static const uint8_t zeros[255];

static struct virtual_station *sender, *receiver;
static struct series {
    double count, sum, squares;
} rssi, snr;

static void add(struct series *series, double value)
{
    series->count++;
    series->sum += value;
    series->squares += value * value;
}

static double mean(const struct series *series)
{
    return series->sum / series->count;
}

static double deviation(const struct series *series)
{
    return sqrt(fmax(0, series->squares / series->count - mean(series) * mean(series)));
}

static void on_frame(void *owner, struct radio *radio, const uint8_t *frame, size_t length,
                     const struct signal_report *signal)
{
    (void)owner, (void)radio, (void)frame, (void)length;
    add(&rssi, signal->rssi_dbm);
    add(&snr, signal->snr_db);
}

static struct virtual_station *node(const struct virtual_modem *modem, int spreading_factor,
                                    int bandwidth_khz, int power_dbm)
{
    return virtual_node(modem, NULL,
                        "frequency = 915.0; holdoff = 0; persistence = 255; spreading_factor = %d; "
                        "bandwidth = %d; power = %d;",
                        spreading_factor, bandwidth_khz, power_dbm);
}

static void begin(int spreading_factor, int bandwidth_khz, int power_dbm, double path_loss_db)
{
    static const struct radio_handlers handlers = {.frame = on_frame};
    virtual_begin(1);
    sender = node(&virtual_spi, spreading_factor, bandwidth_khz, power_dbm);
    receiver = node(&virtual_spi, spreading_factor, bandwidth_khz, power_dbm);
    virtual_subscribe(receiver, &handlers, &rssi);
    virtual_join(sender, receiver, path_loss_db, 0);
}

static double share_lost(unsigned count, size_t length)
{
    rssi = snr = (struct series){0};
    for (unsigned i = 0; i < count; i++) {
        virtual_send(sender, zeros, length);
        virtual_run(2);
    }
    return 1 - rssi.count / count;
}

TEST(power_bandwidth_and_noise_give_the_signal)
{
    begin(9, 125, 20, 140);
    assert_near(share_lost(200, 10), 0, 0);
    assert_near(mean(&rssi), -120, 0.01);
    assert_near(mean(&snr), -6.1, 0.2);

    begin(9, 500, 14, 130);
    share_lost(200, 10);
    assert_near(mean(&rssi), -116, 0.01);
    assert_near(mean(&snr), -8.1, 0.2);
    virtual_fault(receiver, "noise-floor -106");
    assert_near(share_lost(50, 10), 1, 0);
}

TEST(loss_rises_smoothly_around_the_floor_and_with_length)
{
    static const struct {
        double margin_db;
        size_t length;
        double lost, tolerance;
    } rows[] = {
        {3, 255, 0, 0},         {1, 255, 0.01, 0.009}, {0.2, 255, 0.1, 0.03},
        {-1.2, 255, 0.9, 0.03}, {-0.7, 20, 0.1, 0.03}, {-4, 20, 1, 0},
    };
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        begin(7, 125, 20, floor_loss_db - rows[i].margin_db);
        assert_near(share_lost(1000, rows[i].length), rows[i].lost, rows[i].tolerance);
    }
    begin(12, 125, 20, floor_loss_db + 12.5 + 0.7);
    assert_near(share_lost(1000, 20), 0.1, 0.03);
}

TEST(the_reported_snr_saturates_and_jitters)
{
    for (int path_loss_db = 60; path_loss_db <= 100; path_loss_db += 40) {
        begin(7, 125, 20, path_loss_db);
        share_lost(300, 10);
        assert_near(mean(&snr), 11, 0.2);
        assert_near(deviation(&snr), 0.7, 0.1);
    }
    virtual_order("path * * snr_ceiling_db=5");
    share_lost(300, 10);
    assert_near(mean(&snr), 5, 0.2);
}

TEST(a_given_signal_is_exact_and_has_a_threshold)
{
    begin(7, 125, 20, 200);
    virtual_order("path * * rssi_dbm=-101 snr_db=-7.5");
    assert_near(share_lost(100, 255), 0, 0);
    assert_true(mean(&rssi) == -101 && mean(&snr) == -7.5 && deviation(&snr) == 0);
    virtual_order("path * * snr_db=-7.6");
    assert_near(share_lost(100, 1), 1, 0);
}

TEST(a_path_fades_slowly_and_alike_both_ways)
{
    struct series change = {0};
    begin(7, 125, 20, 100);
    virtual_order("path * * fading_db=3 fading_s=5");
    share_lost(2000, 10);
    assert_near(mean(&rssi), -80, 0.4);
    assert_near(deviation(&rssi), 3, 0.3);
    for (int i = 0; i < 2000; i++) {
        const double before_db = virtual_path_loss_db(sender, receiver);
        assert_true(before_db == virtual_path_loss_db(receiver, sender));
        virtual_run(0.1);
        add(&change, virtual_path_loss_db(sender, receiver) - before_db);
    }
    assert_near(deviation(&change), 0.1, 0.03);
}

TEST(fades_do_not_depend_on_the_traffic)
{
    double loss_db[2];
    for (unsigned packets = 0; packets < 2; packets++) {
        begin(7, 125, 20, 100);
        virtual_join(sender, receiver, 100, 3);
        const double began_s = clock_now_s();
        share_lost(10 * packets, 10);
        virtual_run(began_s + 100.5 - clock_now_s());
        loss_db[packets] = virtual_path_loss_db(sender, receiver);
    }
    assert_near(loss_db[0], loss_db[1], 1e-6);
    assert_true(loss_db[0] != 100);
}

TEST(a_path_follows_its_script)
{
    static const double expected_db[] = {100, 110, 160, 160, 100, 110};
    begin(7, 125, 20, 50);
    virtual_run(7);
    virtual_script(sender, receiver, "0:100 20:120 20:160 40:160 repeat");
    virtual_run(1e-6);
    for (size_t i = 0; i < sizeof expected_db / sizeof *expected_db; i++) {
        assert_near(virtual_path_loss_db(receiver, sender), expected_db[i], 0.001);
        assert_near(share_lost(5, 10), expected_db[i] == 160, 0);
    }
    virtual_script(sender, receiver, "10:100 20:130");
    assert_near(virtual_path_loss_db(sender, receiver), 100, 0);
    virtual_run(1000);
    assert_near(virtual_path_loss_db(sender, receiver), 130, 0);
    virtual_order("path * * path_loss_db=90");
    assert_near(virtual_path_loss_db(sender, receiver), 90, 0);
}

TEST(another_spreading_factor_interferes_when_it_is_strong_enough)
{
    static const struct {
        int spreading_factor;
        double harmless_db, harmful_db;
    } rows[] = {{7, 8, 9}, {9, 13, 15}, {12, 23, 25}};
    char order[128];
    for (size_t i = 0; i < 6; i++) {
        begin(rows[i / 2].spreading_factor, 125, 20, 120);
        virtual_send(sender, zeros, 20);
        virtual_run(0.02);
        text_format(order, sizeof order, "inject 00 alone=1 spreading_factor=8 rssi_dbm=%g",
                    -100 + (i % 2 ? rows[i / 2].harmful_db : rows[i / 2].harmless_db));
        virtual_fault(receiver, order);
        virtual_run(5);
        assert_int_equal(virtual_tally(receiver)->collided, i % 2);
        assert_int_equal(virtual_tally(receiver)->heard, 1 - i % 2);
    }
}

/* Each packet takes 0.1 s on the air, and its report 0.58 s at 9600 baud. */
TEST(a_serial_line_that_is_slower_than_the_air_loses_packets)
{
    begin(7, 500, 20, 100);
    const struct virtual_station *slow = node(&virtual_wio_e5_9600, 7, 500, 20);
    const struct virtual_station *fast = node(&virtual_wio_e5, 7, 500, 20);
    virtual_run(1);
    for (int i = 0; i < 14; i++) {
        virtual_inject(slow, zeros, 253);
        virtual_inject(fast, zeros, 253);
        virtual_run(0.101);
    }
    virtual_run(10);
    assert_int_equal(radio_counters(virtual_radio(fast))->received.packets, 14);
    assert_int_equal(radio_counters(virtual_radio(slow))->received.packets, 4);
    assert_int_equal(virtual_tally(slow)->overrun, 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(power_bandwidth_and_noise_give_the_signal),
        cmocka_unit_test(loss_rises_smoothly_around_the_floor_and_with_length),
        cmocka_unit_test(the_reported_snr_saturates_and_jitters),
        cmocka_unit_test(a_given_signal_is_exact_and_has_a_threshold),
        cmocka_unit_test(a_path_fades_slowly_and_alike_both_ways),
        cmocka_unit_test(fades_do_not_depend_on_the_traffic),
        cmocka_unit_test(a_path_follows_its_script),
        cmocka_unit_test(another_spreading_factor_interferes_when_it_is_strong_enough),
        cmocka_unit_test(a_serial_line_that_is_slower_than_the_air_loses_packets),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    virtual_end();
    return failures;
}
