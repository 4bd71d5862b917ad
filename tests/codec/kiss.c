#include "check.h"

#include <loratnc/kiss.h>
#include <string.h>

static struct ltnc_kiss_decoder decoder;
static struct ltnc_kiss_frame frame;

/* How many frames ended. The last is in `frame`. */
static unsigned feed(const void *bytes, size_t length)
{
    unsigned count = 0;
    for (size_t i = 0; i < length; i++)
        count += ltnc_kiss_decode(&decoder, ((const uint8_t *)bytes)[i], &frame);
    return count;
}

#define FEED(literal) feed(literal, sizeof(literal) - 1)

static int start_afresh(void **state)
{
    (void)state;
    memset(&decoder, 0, sizeof decoder);
    return 0;
}

TEST(escapes_data_and_the_type_byte)
{
    uint8_t out[16];
    size_t length = 0;
    assert_int_equal(ltnc_kiss_encode(12, LTNC_KISS_DATA, (const uint8_t *)"\xC0\xDB\xDC", 3, out,
                                      sizeof out, &length),
                     LTNC_OK);
    assert_bytes_equal(out, length, "\xC0\xDB\xDC\xDB\xDC\xDB\xDD\xDC\xC0");
    assert_int_equal(ltnc_kiss_encode(0, LTNC_KISS_DATA, out, 3, out + 8, 4, &length),
                     LTNC_E_NO_SPACE);
    assert_int_equal(ltnc_kiss_encode(16, LTNC_KISS_DATA, NULL, 0, out, sizeof out, &length),
                     LTNC_E_RANGE);
}

TEST(skips_what_precedes_the_first_frame_and_repeated_fends)
{
    assert_int_equal(FEED("KISS ON\r\xC0\xC0\xC0\x1Cxy\xC0"), 1);
    assert_int_equal(frame.port, 1);
    assert_int_equal(frame.command, LTNC_KISS_ACKMODE);
    assert_bytes_equal(frame.data, frame.length, "xy");
}

TEST(a_broken_escape_spoils_only_its_own_frame)
{
    assert_int_equal(FEED("\xC0\x00x\xDBy\xC0"), 1);
    assert_int_equal(frame.error, LTNC_E_ESCAPE);
    assert_int_equal(FEED("\x00x\xDB\xC0"), 1);
    assert_int_equal(frame.error, LTNC_E_ESCAPE);
    assert_int_equal(FEED("\x00z\xC0"), 1);
    assert_int_equal(frame.error, LTNC_OK);
}

TEST(an_overlong_frame_reports_its_true_length)
{
    static const uint8_t zeros[3001];
    FEED("\xC0");
    feed(zeros, sizeof zeros);
    assert_int_equal(FEED("\xC0"), 1);
    assert_int_equal(frame.error, LTNC_E_TOO_LONG);
    assert_int_equal(frame.length, 3000);
}

TEST(a_buffer_of_the_callers_takes_a_longer_frame)
{
    static uint8_t data[3000], wire[LTNC_KISS_ENCODED_SIZE(sizeof data)], buffer[1 + sizeof data];
    struct ltnc_kiss_decoder own = {0};
    size_t length = 0, taken = 0;
    random_bytes(&(uint64_t){1}, data, sizeof data);
    ltnc_kiss_encode(0, LTNC_KISS_DATA, data, sizeof data, wire, sizeof wire, &length);
    while (!ltnc_kiss_decode_into(&own, buffer, sizeof buffer, wire[taken], &frame))
        assert_true(++taken < length);
    assert_int_equal(frame.error, LTNC_OK);
    assert_int_equal(frame.length, sizeof data);
    assert_memory_equal(frame.data, data, sizeof data);
}

TEST(a_frame_with_a_wrong_checksum_is_left_as_it_is)
{
    FEED("\xC0\x80hello\x00\x00\xC0");
    assert_false(ltnc_kiss_strip_smack(&frame));
    assert_int_equal(frame.port, 8);
    FEED("\x20hello\x00\x00\xC0");
    assert_false(ltnc_kiss_strip_flexnet(&frame));
    assert_int_equal(frame.length, 7);
}

TEST(random_frames_survive_a_round_trip)
{
    uint64_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        uint8_t data[300], wire[LTNC_KISS_ENCODED_SIZE(sizeof data)];
        const size_t length = random_below(&seed, sizeof data);
        const uint8_t port = (uint8_t)random_below(&seed, 16);
        size_t wire_length = 0;
        random_bytes(&seed, data, length);
        ltnc_kiss_encode(port, LTNC_KISS_DATA, data, length, wire, sizeof wire, &wire_length);
        assert_int_equal(feed(wire, wire_length), 1);
        assert_int_equal(frame.port, port);
        assert_int_equal(frame.length, length);
        assert_memory_equal(frame.data, data, length);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(escapes_data_and_the_type_byte),
        cmocka_unit_test_setup(skips_what_precedes_the_first_frame_and_repeated_fends,
                               start_afresh),
        cmocka_unit_test(a_broken_escape_spoils_only_its_own_frame),
        cmocka_unit_test(an_overlong_frame_reports_its_true_length),
        cmocka_unit_test(a_buffer_of_the_callers_takes_a_longer_frame),
        cmocka_unit_test(a_frame_with_a_wrong_checksum_is_left_as_it_is),
        cmocka_unit_test(random_frames_survive_a_round_trip),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
