/* Seeded random packets, from a client over the air to a client. */
#include "aprs_check.h"

#include <loratnc/aprs438.h>

#include <stdio.h>

enum {
    ROUNDS = 5000,
};

static const char alphabet[] = " 0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-./?@";

struct arrival {
    char lines[LTNC_APRS438_MAX_PARTS][LTNC_APRS438_MAX_LINE + 1];
    size_t count;
};

static void format_line(const struct ltnc_aprs438_frame *frame, char *line)
{
    size_t length = 0;
    assert_int_equal(
        ltnc_aprs438_format(frame, NULL, (uint8_t *)line, LTNC_APRS438_MAX_LINE, &length), LTNC_OK);
    line[length] = '\0';
    for (size_t i = 0; i < length; i++)
        assert_in_range(line[i], ' ', '~');
}

static enum ltnc_error carry(const char *line, struct arrival *arrival)
{
    struct ltnc_aprs_report report;
    struct ltnc_aprs438_parts parts = {0};
    enum ltnc_error error = parse_report(line, &report);
    if (!error)
        error = ltnc_aprs438_from_report(&report, NULL, &parts);
    *arrival = (struct arrival){.count = parts.count};
    for (size_t i = 0; i < parts.count; i++) {
        uint8_t air[LTNC_APRS438_MAX_PACKET];
        size_t length = 0;
        struct ltnc_aprs438_frame frame;
        check_error(line, ltnc_aprs438_encode(&parts.frames[i], air, sizeof air, &length), LTNC_OK);
        check_error(line, ltnc_aprs438_decode(air, length, &frame), LTNC_OK);
        format_line(&frame, arrival->lines[i]);
    }
    return error;
}

/* What arrives must also be able to travel again, unchanged. */
static struct ltnc_aprs_report carried(const char *line, struct arrival *arrival)
{
    struct arrival again;
    check_error(line, carry(line, arrival), LTNC_OK);
    check_error(line, carry(arrival->lines[0], &again), LTNC_OK);
    assert_string_equal(again.lines[0], arrival->lines[0]);
    return report_of(arrival->lines[0]);
}

static void check_course(const char *line, double course_deg, double expected_deg)
{
    check_near(line, remainder(course_deg - expected_deg, 360), 0, 2);
}

/* Half of a step of 8%, on a scale that starts at one knot. */
static double speed_tolerance_m_s(double speed_m_s)
{
    return 0.04 * (speed_m_s + KNOT_M_S);
}

TEST(positions_arrive_within_the_resolution)
{
    uint64_t seed = 1;
    for (int round = 0; round < ROUNDS; round++) {
        const unsigned north = random_below(&seed, 90 * 6000);
        const unsigned east = random_below(&seed, 180 * 6000);
        const unsigned course = 1 + random_below(&seed, 360);
        const unsigned knots = random_below(&seed, round % 4 ? 100 : 950);
        const unsigned feet = random_below(&seed, round % 3 ? 3000 : 1000000);
        const char table = "/\\09AZ"[random_below(&seed, 6)];
        const double north_sign = round & 8 ? 1 : -1;
        const double east_sign = round & 16 ? 1 : -1;
        char line[128];
        snprintf(line, sizeof line, "A>B:!%02u%05.2f%c%c%03u%05.2f%c>%03u/%03u%s%06u", north / 6000,
                 north % 6000 / 100.0, north_sign > 0 ? 'N' : 'S', table, east / 6000,
                 east % 6000 / 100.0, east_sign > 0 ? 'E' : 'W', course, knots,
                 round & 32 ? "/A=" : " no", feet);

        struct arrival arrival;
        const struct ltnc_aprs_position at = carried(line, &arrival).position;
        check_near(line, at.latitude_deg, north_sign * north / 6000, round & 32 ? 1e-9 : 1.4e-6);
        check_near(line, at.longitude_deg, east_sign * east / 6000, round & 32 ? 1e-9 : 2.7e-6);
        check_course(line, at.course_deg, course);
        check_near(line, at.speed_m_s, knots * KNOT_M_S,
                   speed_tolerance_m_s(knots * KNOT_M_S) + (round & 32 ? KNOT_M_S / 2 : 0));
        check_near(line, at.altitude_m / FOOT_M, round & 32 ? (double)feet : NAN, 1 + feet / 800.0);
        assert_int_equal(at.symbol_table, table);
    }
}

TEST(weather_arrives_within_the_resolution)
{
    uint64_t seed = 2;
    for (int round = 0; round < ROUNDS; round++) {
        static const unsigned bounds[] = {361, 200, 300, 240, 1000, 1000, 1000, 100, 6500, 100};
        int n[10];
        for (size_t i = 0; i < COUNT_OF(bounds); i++)
            n[i] = (int)random_below(&seed, bounds[i]);
        char line[128];
        snprintf(line, sizeof line,
                 "A>B:!4903.50N/07201.75W_%03d/%03dg%03dt%03dr%03dp%03dP%03dh%02db%05ds%03d", n[0],
                 n[1], n[2], n[3] - 99, n[4], n[5], n[6], n[7], n[8] + 5000, n[9]);

        struct arrival arrival;
        const struct ltnc_aprs_weather got = carried(line, &arrival).weather;
        check_course(line, got.wind_direction_deg, n[0]);
        check_near(line, got.wind_speed_m_s, n[1] * MPH_M_S, speed_tolerance_m_s(n[1] * MPH_M_S));
        check_near(line, got.gust_m_s / MPH_M_S, n[2], 1.001);
        check_near(line, got.temperature_k * 1.8 - 459.67, n[3] - 99, 1.001);
        check_near(line, got.rain_hour_m / INCH_M * 100, n[4], 2.001);
        check_near(line, got.rain_day_m / INCH_M * 100, n[5], 2.001);
        check_near(line, got.rain_since_midnight_m / INCH_M * 100, n[6], 2.001);
        check_near(line, got.humidity_percent, n[7] ? n[7] : 100, 0);
        check_near(line, got.pressure_pa, (n[8] + 5000) * 10, 0);
        check_near(line, got.snow_day_m / INCH_M, n[9], 0.25);
    }
}

static void append_without_spaces(char *out, const char *text, size_t length)
{
    out += strlen(out);
    for (size_t i = 0; i < length; i++) {
        if (text[i] != ' ')
            *out++ = text[i];
    }
}

TEST(messages_of_up_to_102_characters_lose_no_letter)
{
    uint64_t seed = 3;
    for (int round = 0; round < ROUNDS; round++) {
        char text[103] = "";
        char line[128];
        const size_t length = random_below(&seed, sizeof text);
        for (size_t i = 0; i < length; i++)
            text[i] = alphabet[random_below(&seed, round % 2 ? 42 : 5)];
        snprintf(line, sizeof line, "A>B::C        :%s{7", text);

        struct arrival arrival;
        char sent[sizeof text] = "";
        char received[sizeof text] = "";
        carried(line, &arrival);
        append_without_spaces(sent, text, length);
        for (size_t i = 0; i < arrival.count; i++) {
            const struct ltnc_span part = report_of(arrival.lines[i]).text;
            append_without_spaces(received, (const char *)part.bytes, part.length);
        }
        assert_string_equal(received, sent);
    }
}

/* Pure noise seldom gets past the callsign, so these are real packets with a few bytes replaced. */
TEST(whatever_decodes_becomes_one_printable_line_of_valid_aprs)
{
    static const char *const starts[] = {"cYg9\x00/5L!!<*e7_7PS]", "cYg9\x01",
                                         "cYg9\x02/5L!!<*e7>7P",
                                         "cYg9\x03"
                                         "cYg9"};
    static const size_t start_lengths[] = {19, 5, 17, 9};
    uint64_t seed = 4;
    size_t accepted = 0;
    for (int round = 0; round < 20 * ROUNDS; round++) {
        uint8_t air[LTNC_APRS438_MAX_PACKET + 2];
        struct ltnc_aprs438_frame frame;
        char line[LTNC_APRS438_MAX_LINE + 1];
        random_bytes(&seed, air, sizeof air);
        memcpy(air, starts[round % 4], start_lengths[round % 4]);
        for (uint32_t changes = random_below(&seed, 4); changes > 0; changes--)
            random_bytes(&seed, air + random_below(&seed, 20), 1);
        if (ltnc_aprs438_decode(air, random_below(&seed, sizeof air + 1), &frame))
            continue;
        accepted++;
        format_line(&frame, line);
        report_of(line);
    }
    assert_true(accepted > ROUNDS);
}

TEST(a_damaged_packet_is_refused_or_arrives_as_valid_aprs)
{
    static const char *const lines[] = {
        "A>B,WIDE1-1:@092345z4903.50N/07201.75W>088/036/A=001234!wAb!",
        "A>S32UVT:`(_fn\"Oj/]\"4T}|!!!!|",
        "A>B:=/5L!!<*e7_7P[g005t077r000p000P000h50b09900s1.5",
        "A>B:}C>D:;LEADER   *092345z/5L!!<*e7OS]S",
        "A>B::K1A-7    :Grüße {from} the hill{AB}CD",
        "A>GPSMV:$GPRMC,120000,A,4903.500,N,07201.750,W,36.0,88.0",
    };
    uint64_t seed = 5;
    size_t accepted = 0;
    for (int round = 0; round < 10 * ROUNDS; round++) {
        char line[128];
        struct arrival arrival;
        const int length = snprintf(line, sizeof line, "%s", lines[round % 6]);
        for (uint32_t changes = 1 + random_below(&seed, 3); changes > 0; changes--)
            random_bytes(&seed, (uint8_t *)line + random_below(&seed, (uint32_t)length), 1);
        accepted += carry(line, &arrival) == LTNC_OK;
        for (size_t i = 0; i < arrival.count; i++)
            report_of(arrival.lines[i]);
    }
    assert_true(accepted > ROUNDS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(positions_arrive_within_the_resolution),
        cmocka_unit_test(weather_arrives_within_the_resolution),
        cmocka_unit_test(messages_of_up_to_102_characters_lose_no_letter),
        cmocka_unit_test(whatever_decodes_becomes_one_printable_line_of_valid_aprs),
        cmocka_unit_test(a_damaged_packet_is_refused_or_arrives_as_valid_aprs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
