/* Monitor lines, to and from AX.25 and LoRa APRS. */
#include "aprs_check.h"

#include <loratnc/lora_aprs.h>

/* APRS, N0CALL-7, WIDE1-1 repeated. */
#define ADDRESSES                                                                                  \
    "\x82\xA0\xA4\xA6\x40\x40\xE0\x9C\x60\x86\x82\x98\x98\x6E\xAE\x92\x88\x8A\x62\x40\xE3"

struct bytes {
    uint8_t data[LTNC_TNC2_MAX_LINE];
    size_t length;
};

static struct ltnc_tnc2 packet_of(const char *line)
{
    struct ltnc_tnc2 packet = {0};
    check_error(line, ltnc_tnc2_parse((const uint8_t *)line, strlen(line), &packet), LTNC_OK);
    return packet;
}

static enum ltnc_error line_of(const void *frame, size_t length, struct bytes *line)
{
    return ltnc_tnc2_from_ax25(frame, length, line->data, sizeof line->data, &line->length);
}

static void check_client_sees(const char *line, const struct ltnc_ax25_address *carrier,
                              const char *expected)
{
    const struct ltnc_tnc2 packet = packet_of(line);
    struct bytes frame;
    struct bytes seen;
    check_error(line,
                ltnc_tnc2_to_ax25_or_third_party(&packet, carrier, frame.data, sizeof frame.data,
                                                 &frame.length),
                LTNC_OK);
    assert_int_equal(line_of(frame.data, frame.length, &seen), LTNC_OK);
    check_span((struct ltnc_span){seen.data, seen.length}, expected);
}

TEST(the_header_ends_at_the_first_colon_and_the_line_at_its_ending)
{
    const struct ltnc_tnc2 packet =
        packet_of("N0CALL-7>APRS,WIDE1*,qAR,K1A::K1A      :a>b,c \r\nx");
    check_span(packet.source, "N0CALL-7");
    check_span(packet.destination, "APRS");
    check_span(packet.path, "WIDE1*,qAR,K1A");
    check_span(packet.info, ":K1A      :a>b,c ");
}

TEST(malformed_lines_are_refused)
{
    static const struct {
        const char *line;
        enum ltnc_error error;
    } rows[] = {
        {"\n", LTNC_E_EMPTY},
        {"N0CALL>APRS", LTNC_E_TNC2},
        {"N0CALL:>hi", LTNC_E_TNC2},
        {">APRS:hi", LTNC_E_TNC2},
        {"N0CALL>,WIDE1-1:hi", LTNC_E_TNC2},
        {"N0 CALL>APRS:hi", LTNC_E_TNC2_ADDRESS},
        {"N0CALLSIGN>APRS:hi", LTNC_E_TNC2_ADDRESS},
        {"N0CALL>APRS,WI*DE:hi", LTNC_E_TNC2_ADDRESS},
        {"N0CALL>APRS,*:hi", LTNC_E_TNC2_ADDRESS},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct ltnc_tnc2 packet;
        const char *line = rows[i].line;
        check_error(line, ltnc_tnc2_parse((const uint8_t *)line, strlen(line), &packet),
                    rows[i].error);
    }
}

TEST(a_line_becomes_a_ui_command_frame)
{
    const struct ltnc_tnc2 packet = packet_of("N0CALL-7>APRS,WIDE1-1*:>hi");
    struct bytes frame;
    assert_int_equal(ltnc_tnc2_to_ax25(&packet, frame.data, sizeof frame.data, &frame.length),
                     LTNC_OK);
    assert_bytes_equal(frame.data, frame.length, ADDRESSES "\x03\xF0>hi");
}

TEST(only_ui_frames_without_a_layer_3_become_lines)
{
    struct bytes line;
    assert_int_equal(line_of(ADDRESSES "\x3F", 22, &line), LTNC_E_NOT_UI);
    assert_int_equal(line_of(ADDRESSES "\x00\xF0>hi", 26, &line), LTNC_E_NOT_UI);
    assert_int_equal(line_of(ADDRESSES "\x03\xCC>hi", 26, &line), LTNC_E_PID);
    assert_int_equal(line_of("hello", 5, &line), LTNC_E_NOT_AX25);
    assert_int_equal(line_of(ADDRESSES "\x03\xF0>\0\xFF\rx", 28, &line), LTNC_OK);
    assert_bytes_equal(line.data, line.length, "N0CALL-7>APRS,WIDE1-1*:>\0\xFF");
}

TEST(addresses_that_suit_ax25_reach_clients_as_they_are)
{
    check_client_sees("N0CALL>APRS,K1A,K1B*,WIDE2-1:>hi", NULL, "N0CALL>APRS,K1A,K1B*,WIDE2-1:>hi");
    check_client_sees("n0call-0>APLRT1,:>hi", NULL, "N0CALL>APLRT1:>hi");
}

TEST(other_addresses_reach_clients_inside_a_third_party_frame)
{
    const struct ltnc_ax25_address gate = {.callsign = "K1A", .ssid = 10};
    check_client_sees("N0CALL-01>APRS:>hi", &gate, "K1A-10>APZ438:}N0CALL-01>APRS:>hi");
    check_client_sees("N0CALL-T1>APRS:>hi", NULL, "N0CALL>APZ438:}N0CALL-T1>APRS:>hi");
    check_client_sees("N0CALLX-D>APRS:>hi", NULL, "N0CALL>APZ438:}N0CALLX-D>APRS:>hi");
    check_client_sees("K1B>APRS,1,2,3,4,5,6,7,8,9:>", NULL,
                      "K1B>APZ438:}K1B>APRS,1,2,3,4,5,6,7,8,9:>");
}

TEST(lora_aprs_is_a_prefix_and_the_line_byte_for_byte)
{
    static const uint8_t air[] = "<\xFF\x01N0CALL>APRS:>\0\xC0\xFF \n";
    struct ltnc_tnc2 packet;
    struct bytes again;
    assert_int_equal(ltnc_lora_aprs_decode(air + 1, sizeof air - 2, &packet), LTNC_E_PREFIX);
    assert_int_equal(ltnc_lora_aprs_decode(air, sizeof air - 1, &packet), LTNC_OK);
    assert_int_equal(ltnc_lora_aprs_encode(&packet, again.data, sizeof again.data, &again.length),
                     LTNC_OK);
    assert_bytes_equal(again.data, again.length, "<\xFF\x01N0CALL>APRS:>\0\xC0\xFF ");
}

TEST(lora_aprs_refuses_a_line_that_would_not_fit_a_packet)
{
    char line[LTNC_LORA_APRS_MAX_LINE + 2] = "N0CALL>APRS:>";
    struct bytes air;
    memset(line + strlen(line), 'x', LTNC_LORA_APRS_MAX_LINE - strlen(line));
    struct ltnc_tnc2 packet = packet_of(line);
    assert_int_equal(ltnc_lora_aprs_encode(&packet, air.data, sizeof air.data, &air.length),
                     LTNC_OK);
    assert_int_equal(air.length, 255);
    line[LTNC_LORA_APRS_MAX_LINE] = 'x';
    packet = packet_of(line);
    assert_int_equal(ltnc_lora_aprs_encode(&packet, air.data, sizeof air.data, &air.length),
                     LTNC_E_TOO_LONG);
}

TEST(no_lora_aprs_packet_gives_a_line_with_a_cr_or_lf)
{
    uint64_t seed = 1;
    size_t accepted = 0;
    for (int round = 0; round < 20000; round++) {
        uint8_t air[LTNC_LORA_MAX_PAYLOAD] = "<\xFF\x01N0CALL>APRS,WIDE1-1:";
        const size_t kept = 3 + random_below(&seed, 40);
        const size_t length = random_below(&seed, sizeof air + 1);
        struct ltnc_tnc2 packet;
        random_bytes(&seed, air + kept, sizeof air - kept);
        if (ltnc_lora_aprs_decode(air, length, &packet))
            continue;
        accepted++;
        assert_null(memchr(packet.line.bytes, '\r', packet.line.length));
        assert_null(memchr(packet.line.bytes, '\n', packet.line.length));
    }
    assert_true(accepted > 5000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_header_ends_at_the_first_colon_and_the_line_at_its_ending),
        cmocka_unit_test(malformed_lines_are_refused),
        cmocka_unit_test(a_line_becomes_a_ui_command_frame),
        cmocka_unit_test(only_ui_frames_without_a_layer_3_become_lines),
        cmocka_unit_test(addresses_that_suit_ax25_reach_clients_as_they_are),
        cmocka_unit_test(other_addresses_reach_clients_inside_a_third_party_frame),
        cmocka_unit_test(lora_aprs_is_a_prefix_and_the_line_byte_for_byte),
        cmocka_unit_test(lora_aprs_refuses_a_line_that_would_not_fit_a_packet),
        cmocka_unit_test(no_lora_aprs_packet_gives_a_line_with_a_cr_or_lf),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
