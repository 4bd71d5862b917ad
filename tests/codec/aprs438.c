/* APRS 438 frames: their bytes, their limits, and how packets are fitted into them. */
#include "aprs_check.h"

#include <loratnc/aprs438.h>
#include <loratnc/hex.h>

#include <stdio.h>

#define N0CALL "63596739"
#define PLACE "2F354C21213C2A6537" /* "/5L!!<*e7" */
#define TEN "0123456789"

static enum ltnc_error fit(const char *line, struct ltnc_aprs438_parts *parts)
{
    const struct ltnc_aprs_report report = report_of(line);
    return ltnc_aprs438_from_report(&report, NULL, parts);
}

static struct ltnc_aprs438_parts parts_of(const char *line)
{
    struct ltnc_aprs438_parts parts;
    check_error(line, fit(line, &parts), LTNC_OK);
    return parts;
}

/* Good until the next call. */
static const char *hex_of(const struct ltnc_aprs438_frame *frame)
{
    static char hex[2 * LTNC_APRS438_MAX_PACKET + 1];
    uint8_t bytes[LTNC_APRS438_MAX_PACKET];
    size_t length = 0;
    assert_int_equal(ltnc_aprs438_encode(frame, bytes, sizeof bytes, &length), LTNC_OK);
    ltnc_hex_encode(bytes, length, hex, sizeof hex);
    return hex;
}

static enum ltnc_error decode(const char *hex, struct ltnc_aprs438_frame *frame)
{
    uint8_t bytes[LTNC_LORA_MAX_PAYLOAD];
    size_t length = 0;
    assert_int_equal(ltnc_hex_decode(hex, strlen(hex), bytes, sizeof bytes, &length), LTNC_OK);
    return ltnc_aprs438_decode(bytes, length, frame);
}

static void check_line(const char *hex, const char *id, const char *expected)
{
    struct ltnc_aprs438_frame frame;
    uint8_t line[LTNC_APRS438_MAX_LINE];
    size_t length = 0;
    check_error(hex, decode(hex, &frame), LTNC_OK);
    check_error(hex, ltnc_aprs438_format(&frame, id, line, sizeof line, &length), LTNC_OK);
    check_span((struct ltnc_span){line, length}, expected);
}

/* CCCC, D, EEEE, F and the text are each what codec.py of aprs438/aprs438.protocol returns. */
TEST(bytes_equal_those_of_the_reference_codec)
{
    static const char *const rows[][2] = {
        {"N0CALL>APZ438:>0", "63596739 01 01"},
        {"A>APZ438:>@", "2D772727 01 29"},
        {"ON4AA-9>APZ438,WIDE1-1,WIDE2-1:>HI", "6A070F20 99 0307"},
        {"ZZZZZZ-15>APZ438,ARISS,WIDE2-1:>000", "98EDE0C8 FD 00070F"},
        {"MNOPQ>APZ438:>QRV 145.500", "61D2A141 01 068FF17CE0FB2CF3"},
        {"999999>APZ438:>@@@@@@@@@@@@@@@@@@@@@@@@@@@@",
         "2A7AF754 01 7EAA8C582B98B311AF3FB5B8F2962D0FFFFFFF"},
        {"K1A-12>APZ438,WIDE2-1::0HN0     :{0", "570DE5DA C7 06376DD8 00"},
        {"K1A-12>APZ438,WIDE2-1::PA0FOT-7 :ack13", "570DE5DA C7 6CB26B25 7D 004E03"},
        {"K1A-12>APZ438,WIDE2-1::PA0FOT-15:rej15", "570DE5DA C7 6CB26B25 FF 00C37A"},
        {"K1A-12>APZ438,WIDE2-1::PA0FOT-1 :ACK{8", "570DE5DA C7 6CB26B25 18 0CCC7E"},
        {"K1A-12>APZ438,WIDE2-1::A        :ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 -./?@{0",
         "570DE5DA C7 2D772727 00 017F520138E897002F381BE3F885F0607BE6694A35F7D8BA4AF8E60935"},
        {"K1A-12>APZ438,WIDE2-1::A        :@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@{0",
         "570DE5DA C7 2D772727 00 "
         "080BA8418F788A40939C2F60D2571CF33A8354E9859F576B145DD72B67FFFFFFFFFFFF"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        char expected[2 * LTNC_APRS438_MAX_PACKET + 1] = "";
        for (size_t from = 0, to = 0; rows[i][1][from]; from++) {
            if (rows[i][1][from] != ' ')
                expected[to++] = rows[i][1][from];
        }
        const struct ltnc_aprs438_parts parts = parts_of(rows[i][0]);
        assert_string_equal(hex_of(&parts.frames[0]), expected);
        check_line(expected, NULL, rows[i][0]);
    }
}

TEST(text_of_every_length_takes_as_many_bytes_as_in_the_reference_codec)
{
    static const uint8_t bytes[] = {0,  1,  2,  3,  3,  4,  5,  5,  6,  7,  7,  8,  9,
                                    9,  10, 11, 11, 12, 13, 13, 14, 15, 15, 16, 17, 17,
                                    18, 19, 19, 20, 21, 21, 22, 23, 23, 24, 25, 25, 26,
                                    27, 27, 28, 29, 29, 30, 31, 32, 32, 33, 34, 34, 35};
    struct ltnc_aprs438_frame frame = parts_of("A>B::C        :").frames[0];
    for (size_t length = 0; length < COUNT_OF(bytes); length++) {
        memset(frame.text, '0', length);
        assert_int_equal(strlen(hex_of(&frame)) / 2, 10 + bytes[length]);
    }
}

/* Table 2.1 of the specification, in hundredths of a second. docs/aprs438.md explains the two. */
TEST(airtime_reproduces_the_specifications_table_but_for_two_cells)
{
    static const size_t lengths[] = {5, 17, 24, 28, 45, 113};
    static const long table[][6] = {
        {25, 33, 37, 41, 56, 123}, {50, 66, 82, 91, 115, 246}, {83, 132, 148, 165, 214, 443}};
    struct ltnc_lora rf = ltnc_aprs438_rf();
    for (size_t row = 0; row < COUNT_OF(table); row++) {
        for (size_t column = 0; column < COUNT_OF(lengths); column++) {
            rf.spreading_factor = (uint8_t)(10 + row);
            const uint64_t airtime_us = ltnc_airtime_us(&rf, lengths[column]);
            if (rf.spreading_factor == 10 && lengths[column] >= 45)
                assert_int_equal(airtime_us, lengths[column] == 45 ? 575488 : 1107968);
            else
                assert_int_equal(lround((double)airtime_us / 1e4), table[row][column]);
        }
    }
}

TEST(only_the_specified_lengths_suit_each_type)
{
    static const char *const starts[] = {N0CALL "00" PLACE "5F3750 2121", N0CALL "01",
                                         N0CALL "02" PLACE "3E3750", N0CALL "03" N0CALL "00"};
    for (size_t type = 0; type < COUNT_OF(starts); type++) {
        uint8_t bytes[LTNC_LORA_MAX_PAYLOAD] = {0};
        size_t length = 0;
        ltnc_hex_decode(starts[type], strlen(starts[type]), bytes, sizeof bytes, &length);
        for (length = 0; length <= sizeof bytes; length++) {
            const bool suits[] = {length == 17 || length == 19 || length == 28 || length == 29,
                                  length >= 6 && length <= 24, length >= 20 && length <= 24,
                                  length >= 10 && length <= 45};
            struct ltnc_aprs438_frame frame;
            const enum ltnc_error error = ltnc_aprs438_decode(bytes, length, &frame);
            assert_int_equal(error != LTNC_E_LENGTH && error != LTNC_E_TRUNCATED, suits[type]);
        }
    }
}

TEST(a_field_out_of_range_is_rejected)
{
    static const struct {
        const char *hex;
        enum ltnc_error error;
    } rows[] = {
        {"00000000 01 01", LTNC_E_CALLSIGN},
        {"98EDE0C9 01 01", LTNC_E_CALLSIGN}, /* 37 to the sixth */
        {"0000000B 01 01", LTNC_E_CALLSIGN}, /* padded on the left */
        {"2D772732 01 01", LTNC_E_CALLSIGN}, /* "A    A" */
        {N0CALL "00 30 354C2121 3C2A6537 3E 3750", LTNC_E_APRS_SYMBOL},
        {N0CALL "00" PLACE "0A 3750", LTNC_E_APRS_SYMBOL},
        {N0CALL "00 2F 7B7B2122 3C2A6537 3E 3750", LTNC_E_APRS_POSITION},
        {N0CALL "00 2F 354C2121 7B7B2122 3E 3750", LTNC_E_APRS_POSITION},
        {N0CALL "00 2F 354C210D 3C2A6537 3E 3750", LTNC_E_APRS_POSITION},
        {N0CALL "00" PLACE "3E 7C50", LTNC_E_APRS_SPEED},
        {N0CALL "00" PLACE "3E 200A", LTNC_E_APRS_SPEED},
        {N0CALL "00" PLACE "3E 3750 2021", LTNC_E_APRS_ALTITUDE},
        {N0CALL "00" PLACE "3E 3750 7B7B", LTNC_E_APRS_ALTITUDE},
        {N0CALL "00" PLACE "3E 3750 04 7D 0000 0000 0000 32 BF68", LTNC_E_LENGTH},
        {N0CALL "00" PLACE "5F 3750 04 7D 0000 0000 0000 65 BF68", LTNC_E_APRS_WEATHER},
        {N0CALL "01 7EAA8C582B98B311AF3FB5B8F2962D10000000", LTNC_E_RANGE}, /* 29 characters */
        {N0CALL "02" PLACE "3E 3750 000000", LTNC_E_APRS_NAME},
        {N0CALL "02" PLACE "3E 3750 FFFFFFFFFFFFFF", LTNC_E_APRS_NAME},
        {N0CALL "03 FFFFFFFF 00", LTNC_E_APRS_ADDRESSEE},
        {N0CALL "03" N0CALL
                "00 080BA8418F788A40939C2F60D2571CF33A8354E9859F576B145DD72B68000000000000",
         LTNC_E_RANGE},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct ltnc_aprs438_frame frame;
        check_error(rows[i].hex, decode(rows[i].hex, &frame), rows[i].error);
    }
}

TEST(a_frame_built_wrongly_is_neither_encoded_nor_formatted)
{
    const struct ltnc_aprs438_frame good = parts_of("A>B::C        :hi{1").frames[0];
    struct ltnc_aprs438_frame bad[] = {good, good, good, good, good, good};
    uint8_t out[LTNC_APRS438_MAX_LINE];
    size_t length = 0;
    bad[0].text[1] = '\n';
    bad[1].number = 16;
    bad[2].source.ssid = 16;
    bad[3].addressee.callsign[0] = '-';
    bad[4].path = 4;
    bad[5].kind = LTNC_APRS_POSITION;
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_int_not_equal(ltnc_aprs438_encode(&bad[i], out, sizeof out, &length), LTNC_OK);
        assert_int_not_equal(ltnc_aprs438_format(&bad[i], NULL, out, sizeof out, &length), LTNC_OK);
    }
    assert_int_equal(ltnc_aprs438_format(&good, "1\r", out, sizeof out, &length), LTNC_E_RANGE);
    assert_int_equal(ltnc_aprs438_encode(&good, out, 11, &length), LTNC_E_NO_SPACE);
}

TEST(weather_that_aprs_has_no_digits_for_is_left_out)
{
    check_line(N0CALL "00" PLACE "5F 2020 FF 00 012C 00FE FFFF 00 FFFF FE", NULL,
               "N0CALL>APZ438:!/5L!!<*e7_  [g...t...p999h01s100");
}

TEST(the_highest_speed_survives_beside_an_altitude)
{
    const struct ltnc_aprs438_parts parts = parts_of("A>B:!4903.50N/07201.75W^088/999/A=010005");
    check_line(hex_of(&parts.frames[0]), NULL,
               "A>APZ438:!4903.50N/07201.75W^088/999/A=010005!w!!!");
}

TEST(a_message_shows_the_id_that_it_is_given)
{
    check_line(N0CALL "03 570DE5DA 03 0307", "AB}CD", "N0CALL>APZ438::K1A      :HI{AB}CD");
    check_line(N0CALL "03 570DE5DA 03 0307", "", "N0CALL>APZ438::K1A      :HI");
    check_line(N0CALL "03 570DE5DA 03 004E03", "123", "N0CALL>APZ438::K1A      :ack123");
}

TEST(the_path_code_counts_the_hops_still_asked_for)
{
    static const struct {
        const char *path;
        enum ltnc_aprs438_path code;
    } rows[] = {
        {"", 0},         {",TCPIP*,qAC,T2TEST", 0}, {",K1A,WIDE2*", 0},   {",WIDE1-1", 1},
        {",K1A-2", 1},   {",WIDE2-1,qAR,K1A", 1},   {",K1A*,WIDE2-1", 1}, {",WIDE1-1,WIDE2-1", 2},
        {",wide2-2", 2}, {",K1A,K1B,K1C", 2},       {",ARISS", 3},        {",WIDE1-1,RS0ISS", 3},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        char line[64];
        snprintf(line, sizeof line, "A>B%s:>hi", rows[i].path);
        check_near(line, parts_of(line).frames[0].path, rows[i].code, 0);
    }
}

TEST(text_is_spelt_with_the_nearest_characters)
{
    static const char *const rows[][2] = {
        {"A>B:>  Hi, it's 12:30! ", "HI. IT S 12.30."},
        {"A>B:>T=5 a_b c\\d", "T 5 A-B C/D"},
        {"A>B:>Zürich–Łódź ș ÿ ſ", "ZURICH-LODZ S Y S"},
        {"A>B:>Z\xFCrich cafe\xCC\x81s", "ZURICH CAFES"},
        {"A>B:>a\xF0\x9F\x98\x80z\x1B[", "A Z"},
        {"A>B:>" TEN TEN "0123456 89", TEN TEN "0123456"},
        {"A>B::C        :Unit: 5", "UNIT  5"},
        {"A>B:>", ""},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        const struct ltnc_aprs438_parts parts = parts_of(rows[i][0]);
        assert_string_equal(parts.frames[0].text, rows[i][1]);
    }
}

TEST(a_long_message_is_split_where_both_parts_fit)
{
    static const char *const rows[][3] = {
        {TEN TEN TEN TEN TEN "0", TEN TEN TEN TEN TEN "0", NULL},
        {TEN TEN " " TEN TEN " " TEN TEN, TEN TEN " " TEN TEN, TEN TEN},
        {TEN TEN TEN TEN TEN "0 1", TEN TEN TEN TEN TEN "0", "1"},
        {"A " TEN TEN TEN TEN TEN TEN, "A " TEN TEN TEN TEN "012345678", "9" TEN},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        char line[128];
        snprintf(line, sizeof line, "A>B::C        :%s{3", rows[i][0]);
        const struct ltnc_aprs438_parts parts = parts_of(line);
        assert_int_equal(parts.count, rows[i][2] ? 2 : 1);
        assert_int_equal(parts.frames[parts.count - 1].number, 3);
        assert_string_equal(parts.frames[0].text, rows[i][1]);
        if (rows[i][2]) {
            assert_int_equal(parts.frames[0].number, 3 ^ 8);
            assert_string_equal(parts.frames[1].text, rows[i][2]);
        }
    }
}

TEST(an_id_of_any_style_has_a_number)
{
    assert_int_equal(ltnc_aprs438_number_of(""), 0);
    assert_int_equal(ltnc_aprs438_number_of("007"), 7);
    assert_int_equal(ltnc_aprs438_number_of("123"), 11);
    assert_int_equal(ltnc_aprs438_number_of("AB"), 3);
}

TEST(positionless_weather_borrows_only_the_place_of_the_last_position)
{
    const struct ltnc_aprs_report last = report_of("N0CALL>B:!S5L!!<*e7>7P[/A=001000");
    const struct ltnc_aprs_report report = report_of("N0CALL>B:_10090556c...s...g...t032");
    struct ltnc_aprs438_parts parts;
    assert_int_equal(ltnc_aprs438_from_report(&report, &last.position, &parts), LTNC_OK);
    assert_string_equal(hex_of(&parts.frames[0]), N0CALL "00" PLACE "5F2020FF64FFFFFFFFFFFFFFFFFF");
}

TEST(what_cannot_be_carried_is_refused_with_its_reason)
{
    static const struct {
        const char *line;
        enum ltnc_error error;
    } rows[] = {
        {"N0CALLX>B:>hi", LTNC_E_CALLSIGN},
        {"N0CALL-16>B:>hi", LTNC_E_SSID},
        {"A>B:}N0CALL-T1>B:>hi", LTNC_E_SSID},
        {"A>B,WIDE1-1,NOGATE:>hi", LTNC_E_APRS_NO_GATE},
        {"A>B,RFONLY:}C>D:>hi", LTNC_E_APRS_NO_GATE},
        {"A>B:>Привет", LTNC_E_APRS_NO_TEXT},
        {"A>B::C        :###{1", LTNC_E_APRS_NO_TEXT},
        {"A>B::WHO-IS   :K1A", LTNC_E_APRS_ADDRESSEE},
        {"A>B::C        :" TEN TEN TEN TEN TEN TEN TEN TEN TEN TEN "012", LTNC_E_APRS_LONG_MESSAGE},
        {"A>B::BLN1     :" TEN TEN TEN TEN TEN " 1", LTNC_E_APRS_LONG_BULLETIN},
        {"A>B:_10090556c220s004g005t077", LTNC_E_APRS_NO_POSITION},
        {"A>B:!4903.50N/07201.75W_220/004g005t077b04000", LTNC_E_APRS_WEATHER},
        {"A>B:!4903.50N/07201.75W_220/004g400t077", LTNC_E_APRS_WEATHER},
        {"A>B:!/5L!!<*e7O{{S", LTNC_E_APRS_ALTITUDE},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct ltnc_aprs438_parts parts;
        check_error(rows[i].line, fit(rows[i].line, &parts), rows[i].error);
        assert_int_equal(parts.count, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bytes_equal_those_of_the_reference_codec),
        cmocka_unit_test(text_of_every_length_takes_as_many_bytes_as_in_the_reference_codec),
        cmocka_unit_test(airtime_reproduces_the_specifications_table_but_for_two_cells),
        cmocka_unit_test(only_the_specified_lengths_suit_each_type),
        cmocka_unit_test(a_field_out_of_range_is_rejected),
        cmocka_unit_test(a_frame_built_wrongly_is_neither_encoded_nor_formatted),
        cmocka_unit_test(weather_that_aprs_has_no_digits_for_is_left_out),
        cmocka_unit_test(the_highest_speed_survives_beside_an_altitude),
        cmocka_unit_test(a_message_shows_the_id_that_it_is_given),
        cmocka_unit_test(the_path_code_counts_the_hops_still_asked_for),
        cmocka_unit_test(text_is_spelt_with_the_nearest_characters),
        cmocka_unit_test(a_long_message_is_split_where_both_parts_fit),
        cmocka_unit_test(an_id_of_any_style_has_a_number),
        cmocka_unit_test(positionless_weather_borrows_only_the_place_of_the_last_position),
        cmocka_unit_test(what_cannot_be_carried_is_refused_with_its_reason),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
