#include "check.h"

#include <loratnc/ukhas.h>

#define SENTENCE "$$LORA1,108,20:30:39,51.95027,-2.54445,00141,0,0,11*9B74"
#define assert_text(text, literal) assert_bytes_equal((text).start, (text).length, literal)

static struct ltnc_ukhas decoded(const char *packet)
{
    struct ltnc_ukhas telemetry;
    assert_int_equal(ltnc_ukhas_decode((const uint8_t *)packet, strlen(packet), &telemetry), 0);
    return telemetry;
}

TEST(the_crc_gives_the_standard_check_value)
{
    assert_int_equal(ltnc_ukhas_crc((const uint8_t *)"123456789", 9), 0x29B1);
}

TEST(a_sentence_gives_its_fields)
{
    const struct ltnc_ukhas telemetry = decoded(SENTENCE "\n");
    assert_int_equal(telemetry.check, LTNC_UKHAS_GOOD);
    assert_text(telemetry.sentence, SENTENCE);
    assert_text(telemetry.callsign, "LORA1");
    assert_text(telemetry.counter, "108");
    assert_text(telemetry.time, "20:30:39");
    assert_text(telemetry.sensors, "0,0,11");
    assert_true(telemetry.has_position);
    assert_float_equal(telemetry.latitude_deg, 51.95027, 1e-5);
    assert_float_equal(telemetry.longitude_deg, -2.54445, 1e-6);
    assert_float_equal(telemetry.altitude_m, 141, 1e-6);
}

TEST(dollars_case_line_ends_and_padding_leave_the_crc_good)
{
    static const uint8_t padded[255] = SENTENCE "\0junk";
    struct ltnc_ukhas telemetry;
    assert_int_equal(ltnc_ukhas_decode(padded, sizeof padded, &telemetry), 0);
    assert_int_equal(telemetry.check, LTNC_UKHAS_GOOD);
    assert_int_equal(decoded("$$$" SENTENCE "\r\n").check, LTNC_UKHAS_GOOD);
    assert_int_equal(decoded("%$LORA1,108,20:30:39,51.95027,-2.54445,00141,0,0,11*9b74").check,
                     LTNC_UKHAS_GOOD);
}

TEST(no_single_changed_bit_passes_the_crc)
{
    for (size_t bit = 16; bit < 8 * strlen("$$LORA1,108,20:30:39,51.95027,-2.54445,00141,0,0,11*");
         bit++) {
        uint8_t packet[] = SENTENCE;
        struct ltnc_ukhas telemetry;
        packet[bit / 8] ^= 1 << bit % 8;
        ltnc_ukhas_decode(packet, sizeof packet - 1, &telemetry);
        assert_int_not_equal(telemetry.check, LTNC_UKHAS_GOOD);
    }
}

TEST(a_checksum_may_be_an_xor_or_absent_but_not_malformed)
{
    assert_int_equal(decoded("$$A,1*5C").check, LTNC_UKHAS_GOOD);
    assert_int_equal(decoded("$$A,1*5D").check, LTNC_UKHAS_BAD);
    assert_int_equal(decoded("$$A,1").check, LTNC_UKHAS_UNCHECKED);
    assert_int_equal(decoded("$$A,1*").check, LTNC_UKHAS_BAD);
    assert_int_equal(decoded("$$A,1*5C0").check, LTNC_UKHAS_BAD);
    assert_int_equal(decoded(SENTENCE "00").check, LTNC_UKHAS_BAD);
}

TEST(there_is_no_position_without_a_fix_or_off_the_globe)
{
    assert_false(decoded("$$A,1,00:00:00,0.00000,0.00000,0").has_position);
    assert_false(decoded("$$A,1,12:00:00,5157.0162,-00232.667,141").has_position);
    assert_false(decoded("$$A,1,12:00:00,51.9").has_position);
    assert_float_equal(decoded("$$A,1,12:00:00,0,-0.5,-3").longitude_deg, -0.5, 1e-9);
}

TEST(other_packets_are_not_telemetry)
{
    static const char *const others[] = {"", "$", "$$", "$$ for sale", "$$,1", "$GPGGA,1*4B"};
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) {
        struct ltnc_ukhas telemetry;
        assert_int_equal(
            ltnc_ukhas_decode((const uint8_t *)others[i], strlen(others[i]), &telemetry),
            LTNC_E_SYNTAX);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_crc_gives_the_standard_check_value),
        cmocka_unit_test(a_sentence_gives_its_fields),
        cmocka_unit_test(dollars_case_line_ends_and_padding_leave_the_crc_good),
        cmocka_unit_test(no_single_changed_bit_passes_the_crc),
        cmocka_unit_test(a_checksum_may_be_an_xor_or_absent_but_not_malformed),
        cmocka_unit_test(there_is_no_position_without_a_fix_or_off_the_globe),
        cmocka_unit_test(other_packets_are_not_telemetry),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
