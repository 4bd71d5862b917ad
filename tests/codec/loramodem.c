#include "check.h"

#include <loratnc/kiss.h>
#include <loratnc/loramodem.h>

#define BYTES(literal) (const uint8_t *)(literal), sizeof(literal) - 1

/* The values that the specification gives as examples. */
static struct ltnc_lora example(void)
{
    struct ltnc_lora rf = ltnc_lora_usual(869618000, 7, 62500);
    rf.sync_word = LTNC_LORA_SYNC_PUBLIC;
    return rf;
}

static const struct {
    uint8_t get;
    const uint8_t *values;
    size_t length;
} settings[] = {
    {0x10, BYTES("\x00\x0D\x44\xF2\x00\x00\xF4\x24\x07\x05\x16")},
    {0x12, BYTES("\x00\x0D\x44\xF2")},
    {0x14, BYTES("\x00\x00\xF4\x24")},
    {0x16, BYTES("\x07")},
    {0x18, BYTES("\x05")},
    {0x1A, BYTES("\x16")},
    {0x1C, BYTES("\x34")},
};

static enum ltnc_error from_host(const uint8_t *bytes, size_t length, struct ltnc_lora *rf)
{
    enum ltnc_loramodem_code code;
    return ltnc_loramodem_decode(LTNC_LORAMODEM_HOST, bytes, length, &code, rf);
}

static void assert_encodes(enum ltnc_loramodem_sender sender, uint8_t code, const uint8_t *values,
                           size_t values_length)
{
    const struct ltnc_lora rf = example();
    uint8_t message[LTNC_LORAMODEM_MAX_MESSAGE];
    size_t length;
    assert_int_equal(ltnc_loramodem_encode(sender, code, &rf, message, sizeof message, &length), 0);
    assert_int_equal(length, 1 + values_length);
    assert_int_equal(message[0], code);
    assert_memory_equal(message + 1, values, values_length);
}

TEST(the_example_signal_report_is_minus_7_db_at_minus_103_dbm)
{
    static const uint8_t wire[] = {0xC0, 0x11, 0xF9, 0xFF, 0x99, 0xC0};
    struct ltnc_kiss_decoder decoder = {0};
    struct ltnc_kiss_frame frame = {0};
    struct ltnc_loramodem_signal signal;
    for (size_t i = 0; i < sizeof wire; i++)
        ltnc_kiss_decode(&decoder, wire[i], &frame);
    assert_int_equal(frame.port, LTNC_LORAMODEM_SIGNAL_PORT);
    assert_int_equal(ltnc_loramodem_decode_signal(frame.data, frame.length, &signal), 0);
    assert_true(signal.snr_db == -7 && signal.rssi_dbm == -103);

    uint8_t report[LTNC_LORAMODEM_SIGNAL_SIZE];
    size_t length;
    assert_int_equal(ltnc_loramodem_encode_signal(signal, report, sizeof report, &length), 0);
    assert_bytes_equal(report, length, "\xF9\xFF\x99");
    assert_int_equal(ltnc_loramodem_decode_signal(report, 2, &signal), LTNC_E_LENGTH);
}

TEST(every_message_has_the_bytes_of_the_specification)
{
    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++) {
        const uint8_t get = settings[i].get;
        assert_encodes(LTNC_LORAMODEM_HOST, get, BYTES(""));
        assert_encodes(LTNC_LORAMODEM_MODEM, get, settings[i].values, settings[i].length);
        assert_encodes(LTNC_LORAMODEM_HOST, get + 1, settings[i].values, settings[i].length);
        assert_true(ltnc_loramodem_is_set(get + 1) && !ltnc_loramodem_is_set(get));
    }
    assert_encodes(LTNC_LORAMODEM_MODEM, 0x01, BYTES(""));
    assert_encodes(LTNC_LORAMODEM_MODEM, 0x02, BYTES(""));
}

TEST(the_single_sets_add_up_to_the_example)
{
    const struct ltnc_lora expected = example();
    struct ltnc_lora rf = ltnc_lora_usual(433000000, 12, 125000);
    rf.coding_rate = 8;
    rf.power_dbm = -9;
    for (size_t i = 1; i < sizeof settings / sizeof *settings; i++) {
        uint8_t message[LTNC_LORAMODEM_MAX_MESSAGE] = {settings[i].get + 1};
        assert_false(ltnc_lora_equal(&rf, &expected));
        memcpy(message + 1, settings[i].values, settings[i].length);
        assert_int_equal(from_host(message, 1 + settings[i].length, &rf), 0);
    }
    assert_true(ltnc_lora_equal(&rf, &expected));
}

TEST(all_ten_bandwidths_are_taken)
{
    static const uint32_t wire[] = {7800,  10400, 15600,  20800,  31250,
                                    41700, 62500, 125000, 250000, 500000};
    for (size_t i = 0; i < sizeof wire / sizeof *wire; i++) {
        const uint8_t message[] = {0x15, 0, wire[i] >> 16, wire[i] >> 8 & 0xFF, wire[i] & 0xFF};
        struct ltnc_lora rf = {0};
        assert_int_equal(from_host(message, sizeof message, &rf), 0);
        assert_int_equal(rf.bandwidth_hz, wire[i]);
    }
}

TEST(a_bad_command_changes_nothing)
{
    static const struct {
        const uint8_t *bytes;
        size_t length;
        enum ltnc_error error;
    } commands[] = {
        {BYTES(""), LTNC_E_EMPTY},
        {BYTES("\x00"), LTNC_E_COMMAND},
        {BYTES("\x01"), LTNC_E_COMMAND},
        {BYTES("\x1E"), LTNC_E_COMMAND},
        {BYTES("\x10\x00"), LTNC_E_LENGTH},
        {BYTES("\x17"), LTNC_E_LENGTH},
        {BYTES("\x17\x09\x00"), LTNC_E_LENGTH},
        {BYTES("\x17\x04"), LTNC_E_RANGE},
        {BYTES("\x17\x0D"), LTNC_E_RANGE},
        {BYTES("\x19\x09"), LTNC_E_RANGE},
        {BYTES("\x15\x00\x01\x86\xA0"), LTNC_E_RANGE},
        {BYTES("\x13\x00\x4F\x7F\x6F"), LTNC_E_RANGE}, /* would wrap round to 915 MHz */
        {BYTES("\x11\x00\x0D\xF6\x38\x00\x01\xE8\x48\x0D\x05\x16"), LTNC_E_RANGE},
    };
    const struct ltnc_lora before = example();
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
        struct ltnc_lora rf = before;
        assert_int_equal(from_host(commands[i].bytes, commands[i].length, &rf), commands[i].error);
        assert_true(ltnc_lora_equal(&rf, &before));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_example_signal_report_is_minus_7_db_at_minus_103_dbm),
        cmocka_unit_test(every_message_has_the_bytes_of_the_specification),
        cmocka_unit_test(the_single_sets_add_up_to_the_example),
        cmocka_unit_test(all_ten_bandwidths_are_taken),
        cmocka_unit_test(a_bad_command_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
