#include "check.h"

#include <loratnc/lora.h>

/* Each is (preamble + 4.25 + payload symbols) times the symbol time, by Semtech's formula. */
TEST(airtime_follows_the_formula)
{
    struct ltnc_lora rf = ltnc_lora_usual(868000000, 7, 125000);
    assert_int_equal(ltnc_airtime_us(&rf, 13), (8 + 33) * 1024 + 4352);
    rf.crc = false;
    assert_int_equal(ltnc_airtime_us(&rf, 13), (8 + 28) * 1024 + 4352);
    rf = ltnc_lora_usual(868000000, 12, 125000);
    assert_int_equal(ltnc_airtime_us(&rf, 64), (8 + 73) * 32768 + 139264);
    rf.ldro = LTNC_LDRO_OFF;
    rf.coding_rate = 8;
    assert_int_equal(ltnc_airtime_us(&rf, 64), (8 + 96) * 32768 + 139264);
}

TEST(the_longest_packet_does_not_overflow_32_bits)
{
    struct ltnc_lora rf = ltnc_lora_usual(434000000, 12, 7800);
    rf.tx_preamble_symbols = 65535;
    assert_true(ltnc_airtime_us(&rf, 255) > 65535ULL * 524288);
}

TEST(settings_that_are_not_lora_have_no_airtime)
{
    const struct ltnc_lora sf13 = ltnc_lora_usual(868000000, 13, 125000);
    const struct ltnc_lora no_bandwidth = ltnc_lora_usual(868000000, 7, 0);
    assert_int_equal(ltnc_airtime_us(&sf13, 1), 0);
    assert_int_equal(ltnc_airtime_us(&no_bandwidth, 1), 0);
}

TEST(ldro_comes_on_for_long_symbols)
{
    for (uint8_t sf = 7; sf <= 12; sf++) {
        const struct ltnc_lora narrow = ltnc_lora_usual(868000000, sf, 125000);
        const struct ltnc_lora wide = ltnc_lora_usual(868000000, sf, 500000);
        assert_int_equal(ltnc_lora_uses_ldro(&narrow), sf >= 11);
        assert_false(ltnc_lora_uses_ldro(&wide));
    }
}

TEST(the_wide_channels_exist_only_at_2_4_ghz)
{
    struct ltnc_lora rf = ltnc_lora_usual(2425000000, 7, ltnc_lora_bandwidth_near(812000));
    assert_int_equal(rf.bandwidth_hz, 812500);
    assert_int_equal(ltnc_airtime_us(&rf, 13), (int)((8 + 4.25 + 33) * 128 / 0.8125));
    assert_true(ltnc_lora_bandwidth_fits_band(&rf));
    rf.frequency_hz = 915000000;
    assert_false(ltnc_lora_bandwidth_fits_band(&rf));
    rf.bandwidth_hz = 41700;
    assert_true(ltnc_lora_bandwidth_fits_band(&rf));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(airtime_follows_the_formula),
        cmocka_unit_test(the_longest_packet_does_not_overflow_32_bits),
        cmocka_unit_test(settings_that_are_not_lora_have_no_airtime),
        cmocka_unit_test(ldro_comes_on_for_long_symbols),
        cmocka_unit_test(the_wide_channels_exist_only_at_2_4_ghz),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
