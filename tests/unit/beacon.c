#include "../codec/check.h"
#include "port/beacon/fix.h"
#include "port/beacon/schedule.h"

#include <math.h>
#include <stdio.h>

static const double start_s = 1000;

static struct beacon_settings usual_settings(void)
{
    struct beacon_settings settings = {0};
    keys_set_fallbacks(beacon_keys, &settings);
    return settings;
}

static struct ltnc_aprs_position moving(double speed_km_h, double course_deg)
{
    return (struct ltnc_aprs_position){.speed_m_s = speed_km_h / 3.6, .course_deg = course_deg};
}

static void assert_due(struct due_beacon due, enum beacon_kind kind, double at_s)
{
    assert_int_equal(due.kind, kind);
    assert_true(fabs(fmax(due.at_s, start_s) - at_s) < 1e-6);
}

/* Seconds from a position sent at `before` to the next one, when the tracker is now at `now`. */
static long interval_s(struct ltnc_aprs_position before, struct ltnc_aprs_position now)
{
    const struct beacon_settings settings = usual_settings();
    struct schedule schedule = schedule_start(start_s);
    schedule_sent(&schedule, BEACON_POSITION, schedule_course_deg(&settings, &before), start_s);
    return lround(schedule_next(&schedule, &settings, DUTY_APRS, &now).at_s - start_s);
}

TEST(the_interval_follows_the_speed)
{
    assert_int_equal(interval_s(moving(NAN, NAN), moving(NAN, NAN)), 1800);
    assert_int_equal(interval_s(moving(5, 90), moving(5, 90)), 1800);
    assert_int_equal(interval_s(moving(30, 90), moving(30, 90)), 360);
    assert_int_equal(interval_s(moving(90, 90), moving(90, 90)), 120);
    assert_int_equal(interval_s(moving(200, 90), moving(200, 90)), 120);
}

TEST(a_turn_or_setting_off_brings_the_position_forward)
{
    assert_int_equal(interval_s(moving(90, 0), moving(90, 40)), 30);
    assert_int_equal(interval_s(moving(90, 350), moving(90, 30)), 30);
    assert_int_equal(interval_s(moving(0, 0), moving(30, 0)), 30);
}

TEST(a_slight_bend_or_a_wandering_course_at_rest_is_no_turn)
{
    assert_int_equal(interval_s(moving(90, 355), moving(90, 5)), 120);
    assert_int_equal(interval_s(moving(10, 0), moving(10, 40)), 1080);
    assert_int_equal(interval_s(moving(1, 0), moving(2, 180)), 1800);
}

TEST(an_end_device_speaks_at_switch_on_and_before_each_silent_hour_is_up)
{
    struct beacon_settings settings = usual_settings();
    settings.interval_s = 0;
    const struct ltnc_aprs_position home = moving(NAN, NAN);
    struct schedule schedule = schedule_start(start_s);
    assert_due(schedule_next(&schedule, &settings, DUTY_APRS_END_DEVICE, &home), BEACON_POSITION,
               start_s);
    schedule_sent(&schedule, BEACON_POSITION, NAN, start_s);
    assert_due(schedule_next(&schedule, &settings, DUTY_APRS_END_DEVICE, &home), BEACON_POSITION,
               start_s + 3300);
    schedule_transmitted(&schedule, start_s + 2000);
    assert_due(schedule_next(&schedule, &settings, DUTY_APRS_END_DEVICE, &home), BEACON_POSITION,
               start_s + 5300);
    assert_due(schedule_next(&schedule, &settings, DUTY_APRS_END_DEVICE, NULL), BEACON_STATUS,
               start_s + 5300);
    assert_true(schedule_next(&schedule, &settings, DUTY_APRS, &home).at_s == INFINITY);
}

TEST(a_tracker_gives_gpsd_a_moment_before_it_announces_itself_without_a_position)
{
    struct beacon_settings settings = usual_settings();
    settings.gpsd.any.sa_family = AF_INET;
    const struct schedule schedule = schedule_start(start_s);
    assert_due(schedule_next(&schedule, &settings, DUTY_APRS_END_DEVICE, NULL), BEACON_STATUS,
               start_s + 3);
    assert_true(schedule_next(&schedule, &settings, DUTY_APRS, NULL).at_s == INFINITY);
}

TEST(identification_follows_traffic_and_an_idle_radio_stays_silent)
{
    const struct beacon_settings settings = usual_settings();
    struct schedule schedule = schedule_start(start_s);
    assert_true(schedule_next(&schedule, &settings, DUTY_IDENTIFY, NULL).at_s == INFINITY);
    schedule_transmitted(&schedule, start_s + 100);
    schedule_transmitted(&schedule, start_s + 500);
    assert_due(schedule_next(&schedule, &settings, DUTY_IDENTIFY, NULL), BEACON_IDENTIFICATION,
               start_s + 700);
    schedule_transmitted(&schedule, start_s + 701);
    schedule_sent(&schedule, BEACON_IDENTIFICATION, NAN, start_s + 701);
    assert_true(schedule_next(&schedule, &settings, DUTY_IDENTIFY, NULL).at_s == INFINITY);
}

TEST(a_beacon_that_fails_is_tried_again_ever_more_rarely)
{
    const struct beacon_settings settings = usual_settings();
    const struct ltnc_aprs_position home = moving(NAN, NAN);
    struct schedule schedule = schedule_start(start_s);
    for (int failures = 1; failures < 2000; failures++) {
        schedule_failed(&schedule, BEACON_POSITION, start_s);
        assert_due(schedule_next(&schedule, &settings, DUTY_APRS, &home), BEACON_POSITION,
                   start_s + (failures < 9 ? 15 << (failures - 1) : 3300));
    }
}

static bool report(struct fix *fix, const char *members)
{
    struct problem problem;
    assert_true(fix_load_library(&problem));
    char line[256];
    snprintf(line, sizeof line, "{\"class\":\"TPV\",%s}", members);
    return fix_take_report(fix, line, start_s);
}

TEST(a_fix_lasts_until_it_is_stale_or_its_own_receiver_loses_it)
{
    struct fix fix = {0};
    assert_true(
        report(&fix, "\"device\":\"a\",\"mode\":2,\"lat\":-33.5,\"lon\":-70.25,\"altMSL\":9"));
    assert_true(fix_position(&fix, start_s + 9)->latitude_deg == -33.5);
    assert_true(isnan(fix.position.altitude_m));
    assert_null(fix_position(&fix, start_s + 11));
    assert_false(report(&fix, "\"device\":\"b\",\"mode\":1"));
    assert_non_null(fix_position(&fix, start_s));
    assert_true(report(&fix, "\"device\":\"a\",\"mode\":1,\"lat\":-33.5,\"lon\":-70.25"));
    assert_null(fix_position(&fix, start_s));
}

TEST(a_report_without_a_place_on_earth_is_no_fix)
{
    struct fix fix = {0};
    assert_false(report(&fix, "\"mode\":3"));
    assert_false(report(&fix, "\"mode\":3,\"lat\":91,\"lon\":0"));
    assert_null(fix_position(&fix, start_s));
}

TEST(unknown_members_and_garbled_lines_are_ignored)
{
    struct fix fix = {0};
    assert_true(report(&fix, "\"a\":null,\"b\":[1,{}],\"mode\":2,\"lat\":1,\"lon\":2"));
    assert_true(fix.position.longitude_deg == 2);
    const char *line = "{\"class\"dev/tty{\"class\":\"TPV\",\"mode\":3,\"lat\"ACM";
    assert_false(fix_take_report(&fix, line, start_s));
    assert_non_null(fix_position(&fix, start_s));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_interval_follows_the_speed),
        cmocka_unit_test(a_turn_or_setting_off_brings_the_position_forward),
        cmocka_unit_test(a_slight_bend_or_a_wandering_course_at_rest_is_no_turn),
        cmocka_unit_test(an_end_device_speaks_at_switch_on_and_before_each_silent_hour_is_up),
        cmocka_unit_test(
            a_tracker_gives_gpsd_a_moment_before_it_announces_itself_without_a_position),
        cmocka_unit_test(identification_follows_traffic_and_an_idle_radio_stays_silent),
        cmocka_unit_test(a_beacon_that_fails_is_tried_again_ever_more_rarely),
        cmocka_unit_test(a_fix_lasts_until_it_is_stale_or_its_own_receiver_loses_it),
        cmocka_unit_test(a_report_without_a_place_on_earth_is_no_fix),
        cmocka_unit_test(unknown_members_and_garbled_lines_are_ignored),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
