#include "check.h"

#include <loratnc/ax25.h>
#include <string.h>

/* N0CALL-7>APRS,W7AA*,WIDE2-1:hi */
static const uint8_t sample[] = "\x82\xA0\xA4\xA6\x40\x40\xE0"
                                "\x9C\x60\x86\x82\x98\x98\x6E"
                                "\xAE\x6E\x82\x82\x40\x40\xE0"
                                "\xAE\x92\x88\x8A\x64\x40\x63"
                                "\x03\xF0hi";
enum {
    SAMPLE_LENGTH = sizeof sample - 1,
    SAMPLE_CONTROL = 28,
};

static enum ltnc_error parse(const char *text, struct ltnc_ax25_address *address)
{
    return ltnc_ax25_parse_address(text, strlen(text), address);
}

TEST(addresses_ignore_case_and_come_back_in_one_spelling)
{
    static const char *const pairs[][2] = {
        {"n0call-15", "N0CALL-15"}, {"W7AA-0", "W7AA"}, {"q", "Q"}};
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        struct ltnc_ax25_address address;
        char text[LTNC_AX25_ADDRESS_TEXT_SIZE];
        assert_int_equal(parse(pairs[i][0], &address), LTNC_OK);
        ltnc_ax25_format_address(&address, text);
        assert_string_equal(text, pairs[i][1]);
    }
}

TEST(addresses_that_ax25_cannot_hold_are_refused)
{
    static const char *const wrong[] = {"",     "-1",   "SEVENCH", "A B", "A-",
                                        "A-16", "A-01", "A-T1",    "A-1x"};
    struct ltnc_ax25_address address;
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        assert_int_not_equal(parse(wrong[i], &address), LTNC_OK);
}

TEST(a_frame_decodes_formats_and_encodes_again)
{
    struct ltnc_ax25_frame frame;
    uint8_t out[LTNC_AX25_MAX_FRAME];
    size_t length = 0;
    assert_int_equal(ltnc_ax25_decode(sample, SAMPLE_LENGTH, &frame), LTNC_OK);
    assert_true(ltnc_ax25_is_ui(&frame));
    assert_int_equal(ltnc_ax25_format(&frame, out, sizeof out, &length), LTNC_OK);
    assert_bytes_equal(out, length, "N0CALL-7>APRS,W7AA*,WIDE2-1:hi");
    assert_int_equal(ltnc_ax25_encode(&frame, out, sizeof out, &length), LTNC_OK);
    assert_bytes_equal(out, length, sample);
}

TEST(the_hops_follow_the_repeated_bits)
{
    struct ltnc_ax25_frame frame;
    ltnc_ax25_decode(sample, SAMPLE_LENGTH, &frame);
    assert_string_equal(ltnc_ax25_previous_hop(&frame)->callsign, "W7AA");
    assert_string_equal(ltnc_ax25_next_hop(&frame)->callsign, "WIDE2");
    frame.digipeaters[1].flag = true;
    assert_string_equal(ltnc_ax25_next_hop(&frame)->callsign, "APRS");
    frame.digipeater_count = 0;
    assert_string_equal(ltnc_ax25_previous_hop(&frame)->callsign, "N0CALL");
}

TEST(a_cut_header_or_plain_text_is_no_frame)
{
    static const uint8_t text[] = "just some text that is long enough";
    struct ltnc_ax25_frame frame;
    for (size_t length = 0; length <= SAMPLE_CONTROL; length++)
        assert_int_not_equal(ltnc_ax25_decode(sample, length, &frame), LTNC_OK);
    assert_int_not_equal(ltnc_ax25_decode(text, sizeof text - 1, &frame), LTNC_OK);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(addresses_ignore_case_and_come_back_in_one_spelling),
        cmocka_unit_test(addresses_that_ax25_cannot_hold_are_refused),
        cmocka_unit_test(a_frame_decodes_formats_and_encodes_again),
        cmocka_unit_test(the_hops_follow_the_repeated_bits),
        cmocka_unit_test(a_cut_header_or_plain_text_is_no_frame),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
