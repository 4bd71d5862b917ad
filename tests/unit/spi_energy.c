/* Carrier sense by signal strength. */
#include "../codec/check.h"

#include "driver/spi/energy.h"

static struct energy_detector detector;

/* The longest packet lasts 0.4 s. */
static bool is_loud(double rssi_dbm, double now_s)
{
    const struct ltnc_lora rf = ltnc_lora_usual(915000000, 7, 125000);
    return energy_is_loud(&detector, &rf, rssi_dbm, now_s);
}

static int forget(void **state)
{
    (void)state;
    detector = (struct energy_detector){0};
    return 0;
}

TEST(a_signal_is_loud_well_above_the_floor)
{
    assert_false(is_loud(-105, 0));
    assert_false(is_loud(-94, 1));
    assert_true(is_loud(-92, 2));
    assert_false(is_loud(-105, 2.1));
}

TEST(lasting_interference_becomes_the_floor_until_it_ends)
{
    assert_false(is_loud(-110, 0));
    assert_true(is_loud(-70, 10));
    assert_true(is_loud(-70, 10.39));
    assert_false(is_loud(-70, 10.41));
    assert_true(is_loud(-50, 11));
    assert_false(is_loud(-110, 11.1));
    assert_false(is_loud(-110, 11.2));
    assert_true(is_loud(-70, 12));
}

TEST(packets_back_to_back_do_not_become_the_floor)
{
    assert_false(is_loud(-110, 0));
    for (int packet = 1; packet < 10; packet++) {
        assert_true(is_loud(-70, 0.3 * packet));
        energy_restart(&detector);
    }
}

TEST(a_reading_below_thermal_noise_does_not_make_noise_loud)
{
    assert_false(is_loud(-157, 0));
    assert_false(is_loud(-108, 1));
}

TEST(one_low_reading_does_not_become_the_floor)
{
    assert_false(is_loud(-100, 0));
    assert_false(is_loud(-127, 1));
    assert_false(is_loud(-100, 1.1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_signal_is_loud_well_above_the_floor, forget),
        cmocka_unit_test_setup(lasting_interference_becomes_the_floor_until_it_ends, forget),
        cmocka_unit_test_setup(packets_back_to_back_do_not_become_the_floor, forget),
        cmocka_unit_test_setup(a_reading_below_thermal_noise_does_not_make_noise_loud, forget),
        cmocka_unit_test_setup(one_low_reading_does_not_become_the_floor, forget),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
