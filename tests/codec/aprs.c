/* Reading and writing ordinary APRS. */
#include "aprs_check.h"

#define DEG(degrees, minutes) ((degrees) + (minutes) / 60.0)
#define HERE DEG(49, 3.5), -DEG(72, 1.75)
#define WEATHER "A>B:!4903.50N/07201.75W_"

struct position_row {
    const char *line;
    const char *symbol;
    double latitude_deg;
    double longitude_deg;
    double course_deg;
    double speed_knots;
    double altitude_ft;
};

static void check_position(const struct position_row *row)
{
    const struct ltnc_aprs_report report = report_of(row->line);
    const struct ltnc_aprs_position *at = &report.position;
    assert_true(report.has_position);
    check_near(row->line, at->latitude_deg, row->latitude_deg, 5e-6);
    check_near(row->line, at->longitude_deg, row->longitude_deg, 5e-6);
    check_near(row->line, at->course_deg, row->course_deg, 0);
    check_near(row->line, at->speed_m_s / KNOT_M_S, row->speed_knots, 0.05);
    check_near(row->line, at->altitude_m / FOOT_M, row->altitude_ft, 0.6);
    assert_string_equal(((char[]){at->symbol_table, at->symbol_code, '\0'}), row->symbol);
}

TEST(plain_positions_are_read_in_every_hemisphere_and_dress)
{
    static const struct position_row rows[] = {
        {"A>B:!4903.50N/07201.75W-", "/-", HERE, NAN, NAN, NAN},
        {"A>B:=3352.00S\\15112.00Ek", "\\k", -DEG(33, 52), DEG(151, 12), NAN, NAN, NAN},
        {"A>B:!3327.00s307039.00w#", "3#", -DEG(33, 27), -DEG(70, 39), NAN, NAN, NAN},
        {"A>B:!9000.00NL18000.00E&", "L&", 90, 180, NAN, NAN, NAN},
        {"A>B:@092345z4903.50N/07201.75W>088/036", "/>", HERE, 88, 36, NAN},
        {"A>B:/234517h4903.50N/07201.75W>360/001/A=001234", "/>", HERE, 360, 1, 1234},
        {"A>B:@092345/4903.50N/07201.75W>.../010 up /A=-00012", "/>", HERE, NAN, 10, -12},
        {"A>B:!4903.50N/07201.75W>999/010", "/>", HERE, NAN, 10, NAN},
        {"A>B:!4903.50N/07201.75W#PHG5132/A=12 100/200", "/#", HERE, NAN, NAN, NAN},
        {"A>B:!4903.50N\\07201.75Wl310/310", "\\l", HERE, NAN, NAN, NAN},
        {"A>B:@......z4903.50N/07201.75W-", "/-", HERE, NAN, NAN, NAN},
        {"A>B:/4903.50N/07201.75W-", "/-", HERE, NAN, NAN, NAN},
        {"A>B:)RJOA!4903.50N\\07201.75WlAirport", "\\l", HERE, NAN, NAN, NAN},
        {"A>B:Hilltop digi !4903.50N/07201.75W#", "/#", HERE, NAN, NAN, NAN},
        {"A>B:}C>D,TCPIP,A*:}E>F:!4903.50N/07201.75W-", "/-", HERE, NAN, NAN, NAN},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        check_position(&rows[i]);
}

TEST(ambiguity_hides_the_same_digits_of_both_angles)
{
    static const struct position_row rows[] = {
        {"A>B:!4903.5 N/07201.7 W-", "/-", DEG(49, 3.5), -DEG(72, 1.7), NAN, NAN, NAN},
        {"A>B:!4903.  N/07201.75W-!W99!", "/-", DEG(49, 3), -DEG(72, 1), NAN, NAN, NAN},
        {"A>B:!491 .  N/0722 .  W-", "/-", DEG(49, 10), -DEG(72, 20), NAN, NAN, NAN},
        {"A>B:!49  .  N/072  .  W-", "/-", 49, -72, NAN, NAN, NAN},
        {"A>T4SQZZ:`(_fn\"Oj/", "/j", DEG(44, 31), -DEG(112, 7), 251, 20, NAN},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        check_position(&rows[i]);
}

TEST(a_dao_refines_a_position_but_prose_and_telemetry_do_not)
{
    static const struct position_row rows[] = {
        {"A>B:!4903.50N/07201.75W-!W28!", "/-", DEG(49, 3.502), -DEG(72, 1.758), NAN, NAN, NAN},
        {"A>B:!4903.50N/07201.75W-x!wAb!", "/-", DEG(49, 3.5035), -DEG(72, 1.7571), NAN, NAN, NAN},
        {"A>B:!0000.00S/00000.00W-!W99!", "/-", -DEG(0, 0.009), -DEG(0, 0.009), NAN, NAN, NAN},
        {"A>B:!4903.50N/07201.75W-Hi!you!", "/-", HERE, NAN, NAN, NAN},
        {"A>B:!4903.50N/07201.75W-|!wzz!a|", "/-", HERE, NAN, NAN, NAN},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        check_position(&rows[i]);
}

TEST(the_type_byte_says_what_a_compressed_position_carries)
{
    static const struct position_row rows[] = {
        {"A>B:=/5L!!<*e7>7P[", "/>", 49.5, -72.75, 88, 36.2, NAN},
        {"A>B:=/5L!!<*e7>7P[/A=000100", "/>", 49.5, -72.75, 88, 36.2, 100},
        {"A>B:=/5L!!<*e7OS]S", "/O", 49.5, -72.75, NAN, NAN, 10004.5},
        {"A>B:=d5L!!<*e7> sT", "3>", 49.5, -72.75, NAN, NAN, NAN},
        {"A>B:@092345z/5L!!<*e7>{?!", "/>", 49.5, -72.75, NAN, NAN, NAN},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        check_position(&rows[i]);
}

TEST(mic_e_is_read_in_each_range_of_longitude)
{
    static const struct position_row rows[] = {
        {"A>S32UVT:`(_fn\"Oj/", "/j", DEG(33, 25.64), -DEG(112, 7.74), 251, 20, NAN},
        {"A>S32U6T-2:'(_f$Yzj/]\"4T}=", "/j", DEG(33, 25.64), -DEG(12, 7.74), 194, 86, 200},
        {"A>3325V4:`{&\x1Cl \x1C[\\\"4T}", "\\[", -DEG(33, 25.64), DEG(5, 10), 0, 0, 200},
        {"A>DD2UV4:`mW\x7Ft]zj/`see {abc}", "/j", DEG(33, 25.64), DEG(101, 59.99), 194, 86, NAN},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        check_position(&rows[i]);
}

TEST(nmea_takes_its_symbol_from_the_addresses)
{
    static const struct position_row rows[] = {
        {"A-9>GPS:$GPRMC,120000,A,4903.500,N,07201.750,W,36.0,88.0,010120,,", "/>", HERE, 88, 36,
         NAN},
        {"A>GPSNV3:$GNGGA,120000,4903.5,N,07201.75,W,1,08,0.9,30.48,M,,M,,", "3>", HERE, NAN, NAN,
         100},
        {"A-9>GPSC12:$GPGLL,4903.50,N,07201.75,W", "/,", HERE, NAN, NAN, NAN},
        {"A>SYMBM:$GPGLL,4903.50,N,07201.75,W*74", "/,", HERE, NAN, NAN, NAN},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        check_position(&rows[i]);
}

TEST(weather_is_converted_to_si_units)
{
    const struct ltnc_aprs_report report =
        report_of(WEATHER "220/010g020t-04r010p100P050h00b10132L123s1.5wRSW");
    const struct ltnc_aprs_weather *weather = &report.weather;
    assert_int_equal(report.kind, LTNC_APRS_WEATHER);
    check_near("course", report.position.course_deg, NAN, 0);
    check_near("direction", weather->wind_direction_deg, 220, 0);
    check_near("wind", weather->wind_speed_m_s, 4.4704, 1e-9);
    check_near("gust", weather->gust_m_s, 8.9408, 1e-9);
    check_near("temperature", weather->temperature_k, 253.15, 1e-9);
    check_near("hour", weather->rain_hour_m, 0.00254, 1e-9);
    check_near("day", weather->rain_day_m, 0.0254, 1e-9);
    check_near("midnight", weather->rain_since_midnight_m, 0.0127, 1e-9);
    check_near("humidity", weather->humidity_percent, 100, 0);
    check_near("pressure", weather->pressure_pa, 101320, 0);
    check_near("snow", weather->snow_day_m, 0.0381, 1e-9);
}

TEST(weather_is_read_as_stations_really_send_it)
{
    static const struct {
        const char *line;
        double wind_mph, temperature_f, humidity_percent, pressure_pa, snow_in;
    } rows[] = {
        {"A>B:_10090556c220s004g005t077h50b09900s002", 4, 77, 50, 99000, 2},
        {"A>B:_10090556c...s...g...t...s002", NAN, NAN, NAN, NAN, 2},
        {"A>B:!/5L!!<*e7_7P[g005t077s002", 41.7, 77, NAN, NAN, 2},
        {"A>B:!/5L!!<*e7_ sTc220s004g005t077", 4, 77, NAN, NAN, NAN},
        {WEATHER "c220s004g005t077", 4, 77, NAN, NAN, NAN},
        {WEATHER "   /   g   t077b.....h..", NAN, 77, NAN, NAN, NAN},
        {WEATHER ".../...t077b10132h50", NAN, 77, 50, 101320, NAN},
        {WEATHER "000/000t077h100b10132", 0, 77, 100, 101320, NAN},
        {WEATHER "000/000t077h045b00000", 0, 77, 45, NAN, NAN},
        {WEATHER "000/000t -5h9b9980", 0, -5, 9, 99800, NAN},
        {WEATHER "---/004t-555p38121h50b9938/hill", 4, NAN, 50, 99380, NAN},
        {WEATHER "000/000t077b1013213.8V", 0, 77, NAN, 101320, NAN},
        {WEATHER "000/000t077....h18b 9196dDvs", 0, 77, 18, 91960, NAN},
        {WEATHER "000/000t077h1013.8V", 0, 77, 10, NAN, NAN},
        {WEATHER "000/000t077h50t100 is my model", 0, 77, 50, NAN, NAN},
        {WEATHER "000/000t077 h50 b10132", 0, 77, NAN, NAN, NAN},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        const char *line = rows[i].line;
        const struct ltnc_aprs_weather weather = report_of(line).weather;
        check_near(line, weather.wind_speed_m_s / MPH_M_S, rows[i].wind_mph, 0.05);
        check_near(line, weather.temperature_k * 1.8 - 459.67, rows[i].temperature_f, 1e-9);
        check_near(line, weather.humidity_percent, rows[i].humidity_percent, 0);
        check_near(line, weather.pressure_pa, rows[i].pressure_pa, 0);
        check_near(line, weather.snow_day_m / INCH_M, rows[i].snow_in, 1e-9);
    }
}

TEST(the_weather_symbol_without_readings_is_a_position)
{
    assert_int_equal(report_of(WEATHER "home station").kind, LTNC_APRS_POSITION);
    assert_false(report_of("A>B:_10090556c220s004g005t077").has_position);
}

TEST(a_status_loses_its_timestamp_and_a_name_its_padding)
{
    check_span(report_of("A>B:>092345zNet control").text, "Net control");
    check_span(report_of("A>B:>145500/ 88.5").text, "145500/ 88.5");
    check_span(report_of("A>B:;AID 2    *092345z4903.50N/07201.75W+").text, "AID 2");
    check_span(report_of("A>B:;NO_TIME!!*4903.50N/07201.75W+").text, "NO_TIME!!");
    check_span(report_of("A>B:)NINE LONG!/5L!!<*e7>7P[").text, "NINE LONG");
}

TEST(messages_are_told_from_their_ids_and_from_answers)
{
    static const struct {
        const char *line;
        enum ltnc_aprs_kind kind;
        const char *text, *id, *reply_ack, *id_as_sent;
    } rows[] = {
        {"A>B::K1A-7    :hi", LTNC_APRS_MESSAGE, "hi", "", "", ""},
        {"A>B::k1a-7:hi: there{003 ", LTNC_APRS_MESSAGE, "hi: there", "003", "", "003"},
        {"A>B::K1A-7    :hi{AB}", LTNC_APRS_MESSAGE, "hi", "AB", "", "AB}"},
        {"A>B::K1A-7    :hi{AB}CD", LTNC_APRS_MESSAGE, "hi", "AB", "CD", "AB}CD"},
        {"A>B::K1A-7    :a {b} c{7", LTNC_APRS_MESSAGE, "a {b} c", "7", "", "7"},
        {"A>B::K1A-7    :a {b c", LTNC_APRS_MESSAGE, "a {b c", "", "", ""},
        {"A>B::K1A-7    :a {word}", LTNC_APRS_MESSAGE, "a {word}", "", "", ""},
        {"A>B::K1A-7    :hello{ABC}", LTNC_APRS_MESSAGE, "hello", "ABC", "", "ABC}"},
        {"A>B::K1A-7    :hello {ABCDE}", LTNC_APRS_MESSAGE, "hello ", "ABCDE", "", "ABCDE}"},
        {"A>B::K1A-7    :hello{a}", LTNC_APRS_MESSAGE, "hello", "a", "", "a}"},
        {"A>B::K1A-7    :ackABC}", LTNC_APRS_ACK, "", "ABC", "", "ABC}"},
        {"A>B::K1A-7    :a{123456", LTNC_APRS_MESSAGE, "a{123456", "", "", ""},
        {"A>B::K1A-7    :{5", LTNC_APRS_MESSAGE, "", "5", "", "5"},
        {"A>B::K1A-7    :ack003", LTNC_APRS_ACK, "", "003", "", "003"},
        {"A>B::K1A-7    :ackAB}CD", LTNC_APRS_ACK, "", "AB", "CD", "AB}CD"},
        {"A>B::K1A-7    :rej7", LTNC_APRS_REJ, "", "7", "", "7"},
        {"A>B::K1A-7    :ack", LTNC_APRS_MESSAGE, "ack", "", "", ""},
        {"A>B::K1A-7    :acknowledged", LTNC_APRS_MESSAGE, "acknowledged", "", "", ""},
        {"A>B::K1A-7    :reject{2", LTNC_APRS_MESSAGE, "reject", "2", "", "2"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        const struct ltnc_aprs_report report = report_of(rows[i].line);
        assert_int_equal(report.kind, rows[i].kind);
        assert_string_equal(report.message.addressee, "K1A-7");
        check_span(report.text, rows[i].text);
        assert_string_equal(report.message.id, rows[i].id);
        assert_string_equal(report.message.reply_ack, rows[i].reply_ack);
        assert_string_equal(report.message.id_as_sent, rows[i].id_as_sent);
    }
}

TEST(what_cannot_be_read_is_refused_with_its_reason)
{
    static const struct {
        const char *line;
        enum ltnc_error error;
    } rows[] = {
        {"A>B:", LTNC_E_APRS_TYPE},
        {"A>B:Hello! 73", LTNC_E_APRS_TYPE},
        {"A>B:<IGATE,!4903.50N/07201.75W-", LTNC_E_APRS_TYPE},
        {"A>B:T#005,199,000,255,073,123,01101001", LTNC_E_APRS_TELEMETRY},
        {"A>B::A        :PARM.Volts", LTNC_E_APRS_TELEMETRY},
        {"A>B:?APRS?", LTNC_E_APRS_QUERY},
        {"A>B:!!006B005803500000", LTNC_E_APRS_RAW_WEATHER},
        {"A>B:!4960.00N/07201.75W-", LTNC_E_APRS_POSITION},
        {"A>B:!9000.01N/07201.75W-", LTNC_E_APRS_POSITION},
        {"A>B:!4903.50N/18000.01W-", LTNC_E_APRS_POSITION},
        {"A>B:!49 3.50N/07201.75W-", LTNC_E_APRS_POSITION},
        {"A>B:!4903.50E/07201.75N-", LTNC_E_APRS_POSITION},
        {"A>B:!/{{{{<*e7>7P[", LTNC_E_APRS_POSITION},
        {"A>B:!/5L!!<*e7>7P", LTNC_E_APRS_POSITION},
        {"A>APRS:`(_fn\"Oj/", LTNC_E_APRS_POSITION},
        {"A>S32UVT:` _fn\"Oj/", LTNC_E_APRS_POSITION},
        {"A>S32UVT:`(_f", LTNC_E_APRS_POSITION},
        {"A>B:!4903.50N,07201.75W-", LTNC_E_APRS_SYMBOL},
        {"A>B:!4903.50N/07201.75W", LTNC_E_APRS_SYMBOL},
        {"A>B:@0923z/5L!!<*e7>7P[", LTNC_E_APRS_TIMESTAMP},
        {"A>B:;STORM    *DDHHMMzLATLONICON", LTNC_E_APRS_TIMESTAMP},
        {"A>PPPPPP:'vX\x1Cl \x1C[/", LTNC_E_APRS_NO_FIX},
        {"A>B:!0000.00N\\00000.00W.", LTNC_E_APRS_NO_FIX},
        {"A>B:=0000.00NL00000.00E&x", LTNC_E_APRS_NO_FIX},
        {"A>B:!LNN!!NN!!a  G", LTNC_E_APRS_NO_FIX},
        {"A>B:)AID!0000.00S/00000.00W+", LTNC_E_APRS_NO_FIX},
        {"A>B:$GPRMC,120000,V,4903.5,N,07201.75,W,,", LTNC_E_APRS_NO_FIX},
        {"A>B:$GPGLL,4903.51,N,07201.75,W*74", LTNC_E_CHECKSUM},
        {"A>B:_10090556", LTNC_E_APRS_NO_WEATHER},
        {"A>B:;LEADER   _092345z4903.50N/07201.75W>", LTNC_E_APRS_KILLED},
        {"A>B:)AID_4903.50N/07201.75WA", LTNC_E_APRS_KILLED},
        {"A>B:;SHORT*092345z4903.50N/07201.75W>", LTNC_E_APRS_NAME},
        {"A>B:)TEN LETTER!4903.50N/07201.75WA", LTNC_E_APRS_NAME},
        {"A>B:)WX1!4903.50N/07201.75W_220/004g005t077", LTNC_E_APRS_OBJECT},
        {"A>B:)ZONE!4903.50N\\07201.75Wl710/310", LTNC_E_APRS_OBJECT},
        {"A>B::K1A      hello", LTNC_E_APRS_MESSAGE},
        {"A>B::         :hello", LTNC_E_APRS_MESSAGE},
        {"A>B:}no header", LTNC_E_TNC2},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct ltnc_aprs_report report;
        check_error(rows[i].line, parse_report(rows[i].line, &report), rows[i].error);
    }
}

TEST(a_position_is_written_compressed_unless_it_has_an_altitude)
{
    static const struct {
        struct ltnc_aprs_position position;
        const char *text;
    } rows[] = {
        {{49.5, -72.75, 88, 36 * KNOT_M_S, NAN, '/', '>'}, "/5L!!<*e8>7P["},
        {{-90, 180, NAN, 5, NAN, '3', '#'}, "d{{!!{{!!#  ["},
        {{49.5, -72.75, 0.2, KNOT_M_S, -3, '/', '>'}, "4930.00N/07245.00W>360/001/A=-00010!w!!!"},
        {{-9.99999999, 0.00008, NAN, NAN, 0, 'L', '&'}, "1000.00SL00000.00E&/A=000000!w!M!"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        uint8_t text[LTNC_APRS_MAX_POSITION_TEXT];
        size_t length = 0;
        assert_int_equal(ltnc_aprs_format_position(&rows[i].position, text, sizeof text, &length),
                         LTNC_OK);
        check_span((struct ltnc_span){text, length}, rows[i].text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(plain_positions_are_read_in_every_hemisphere_and_dress),
        cmocka_unit_test(ambiguity_hides_the_same_digits_of_both_angles),
        cmocka_unit_test(a_dao_refines_a_position_but_prose_and_telemetry_do_not),
        cmocka_unit_test(the_type_byte_says_what_a_compressed_position_carries),
        cmocka_unit_test(mic_e_is_read_in_each_range_of_longitude),
        cmocka_unit_test(nmea_takes_its_symbol_from_the_addresses),
        cmocka_unit_test(weather_is_converted_to_si_units),
        cmocka_unit_test(weather_is_read_as_stations_really_send_it),
        cmocka_unit_test(the_weather_symbol_without_readings_is_a_position),
        cmocka_unit_test(a_status_loses_its_timestamp_and_a_name_its_padding),
        cmocka_unit_test(messages_are_told_from_their_ids_and_from_answers),
        cmocka_unit_test(what_cannot_be_read_is_refused_with_its_reason),
        cmocka_unit_test(a_position_is_written_compressed_unless_it_has_an_altitude),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
