#include "check.h"

#include <loratnc/hab.h>

#define BYTES(literal) (const uint8_t *)(literal), sizeof(literal) - 1

static enum ltnc_error decode_command(const char *text, struct ltnc_hab_command *command)
{
    struct ltnc_hab_command_decoder decoder = {0};
    enum ltnc_error error = LTNC_OK;
    int commands = 0;
    for (; *text; text++)
        commands += ltnc_hab_decode_command(&decoder, (uint8_t)*text, command, &error);
    assert_int_equal(commands, 1);
    return error;
}

static void assert_command(const char *text, enum ltnc_hab_setting setting, uint32_t value)
{
    struct ltnc_hab_command command = {0};
    assert_int_equal(decode_command(text, &command), 0);
    assert_int_equal(command.setting, setting);
    assert_int_equal(command.value, value);
}

static void assert_command_both_ways(const char *text, enum ltnc_hab_setting setting,
                                     uint32_t value)
{
    uint8_t line[LTNC_HAB_MAX_COMMAND + 1] = {0};
    size_t length;
    assert_command(text, setting, value);
    ltnc_hab_encode_command((struct ltnc_hab_command){setting, value}, line, sizeof line, &length);
    assert_string_equal((const char *)line, text);
}

/* The one report in `bytes`. It lasts until the next call. */
static struct ltnc_hab_report decode_report(const uint8_t *bytes, size_t length)
{
    static struct ltnc_hab_report_decoder decoder;
    struct ltnc_hab_report report = {0};
    int reports = 0;
    for (size_t i = 0; i < length; i++)
        reports += ltnc_hab_decode_report(&decoder, bytes[i], &report);
    assert_int_equal(reports, 1);
    return report;
}

static const char *encode_report(struct ltnc_hab_report report)
{
    static uint8_t line[LTNC_HAB_MAX_LINE + 1];
    size_t length;
    assert_int_equal(ltnc_hab_encode_report(&report, line, LTNC_HAB_MAX_LINE, &length), 0);
    line[length] = '\0';
    return (const char *)line;
}

static const char *encode_packet(const uint8_t *bytes, size_t length)
{
    return encode_report((struct ltnc_hab_report){LTNC_HAB_PACKET, 0, bytes, length});
}

TEST(every_command_of_the_specification_goes_both_ways)
{
    assert_command_both_ways("~F434.448\r", LTNC_HAB_FREQUENCY, 434448000);
    assert_command_both_ways("~F434.712500\r", LTNC_HAB_FREQUENCY, 434712500);
    assert_command_both_ways("~M7\r", LTNC_HAB_MODE, 7);
    assert_command_both_ways("~E8\r", LTNC_HAB_CODING_RATE, 8);
    assert_command_both_ways("~S12\r", LTNC_HAB_SPREADING_FACTOR, 12);
    assert_command_both_ways("~I1\r", LTNC_HAB_IMPLICIT_HEADER, 1);
    assert_command_both_ways("~L0\r", LTNC_HAB_LDRO, 0);
    assert_command_both_ways("~B7K8\r", LTNC_HAB_BANDWIDTH, 7800);
    assert_command_both_ways("~B10K4\r", LTNC_HAB_BANDWIDTH, 10400);
    assert_command_both_ways("~B15K6\r", LTNC_HAB_BANDWIDTH, 15600);
    assert_command_both_ways("~B20K8\r", LTNC_HAB_BANDWIDTH, 20800);
    assert_command_both_ways("~B31K25\r", LTNC_HAB_BANDWIDTH, 31250);
    assert_command_both_ways("~B41K7\r", LTNC_HAB_BANDWIDTH, 41700);
    assert_command_both_ways("~B62K5\r", LTNC_HAB_BANDWIDTH, 62500);
    assert_command_both_ways("~B125K\r", LTNC_HAB_BANDWIDTH, 125000);
    assert_command_both_ways("~B250K\r", LTNC_HAB_BANDWIDTH, 250000);
    assert_command_both_ways("~B500K\r", LTNC_HAB_BANDWIDTH, 500000);
}

TEST(commands_work_as_people_and_locales_write_them)
{
    assert_command("~F868\r\n", LTNC_HAB_FREQUENCY, 868000000);
    assert_command("~F434,25\r", LTNC_HAB_FREQUENCY, 434250000);
    assert_command("~b62k5\n", LTNC_HAB_BANDWIDTH, 62500);
    assert_command("hello\r~S~M 2 \r", LTNC_HAB_MODE, 2);
    assert_command("~F434.25000000000000000000000000\r", LTNC_HAB_FREQUENCY, 434250000);
}

TEST(short_overlong_unknown_and_out_of_range_commands_are_errors)
{
    static const char *const commands[] = {
        "~\r",      "~F\r",      "~M\r",
        "~X1\r",    "~M8\r",     "~M-1\r",
        "~M1.5\r",  "~S5\r",     "~S13\r",
        "~E4\r",    "~E9\r",     "~I2\r",
        "~B125\r",  "~B125KK\r", "~F0\r",
        "~Fnan\r",  "~F-434\r",  "~F4729\r",
        "~F434x\r", "~M1 2\r",   "~F434.250000000000000000000000000\r",
    };
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
        struct ltnc_hab_command command;
        assert_int_not_equal(decode_command(commands[i], &command), 0);
    }
}

TEST(the_modes_are_the_firmwares)
{
    static const struct {
        bool implicit_header;
        uint32_t coding_rate, bandwidth_hz, spreading_factor;
    } modes[] = {
        {false, 8, 20800, 11}, {true, 5, 20800, 6},   {false, 8, 62500, 8}, {false, 6, 250000, 7},
        {true, 5, 250000, 6},  {false, 8, 41700, 11}, {true, 5, 41700, 6},  {false, 5, 20800, 7},
    };
    struct ltnc_lora rf = ltnc_lora_usual(434448000, 12, 125000);
    assert_int_equal(ltnc_hab_mode_of(&rf), -1);
    for (uint32_t mode = 0; mode < LTNC_HAB_MODES; mode++) {
        assert_int_equal(ltnc_hab_apply((struct ltnc_hab_command){LTNC_HAB_MODE, mode}, &rf), 0);
        assert_int_equal(rf.implicit_header, modes[mode].implicit_header);
        assert_int_equal(rf.coding_rate, modes[mode].coding_rate);
        assert_int_equal(rf.bandwidth_hz, modes[mode].bandwidth_hz);
        assert_int_equal(rf.spreading_factor, modes[mode].spreading_factor);
        assert_int_equal(ltnc_lora_uses_ldro(&rf), mode == 0);
        assert_int_equal(ltnc_hab_mode_of(&rf), mode);
    }
}

TEST(every_report_of_the_specification_goes_both_ways)
{
    static const struct {
        const char *line;
        enum ltnc_hab_report_type type;
        int32_t value;
    } reports[] = {
        {"*\r\n", LTNC_HAB_ACCEPTED, 0},
        {"?\r\n", LTNC_HAB_REJECTED, 0},
        {"CurrentRSSI=-112\r\n", LTNC_HAB_CURRENT_RSSI, -112},
        {"FreqErr=-0.45\r\n", LTNC_HAB_FREQUENCY_ERROR, -450},
        {"PacketRSSI=-69\r\n", LTNC_HAB_PACKET_RSSI, -69},
        {"PacketSNR=9\r\n", LTNC_HAB_PACKET_SNR, 9},
        {"Message=$$A,1*5C\n\r\n", LTNC_HAB_PACKET, 0},
        {"Hex=66000D0AFF\r\n", LTNC_HAB_PACKET, 0},
    };
    for (size_t i = 0; i < sizeof reports / sizeof *reports; i++) {
        const char *line = reports[i].line;
        const struct ltnc_hab_report report = decode_report((const uint8_t *)line, strlen(line));
        assert_int_equal(report.type, reports[i].type);
        assert_true(report.value == reports[i].value);
        assert_string_equal(encode_report(report), line);
    }
}

TEST(other_lines_are_told_apart)
{
    assert_int_equal(decode_report(BYTES("\r\n\xFELoRa USB Receiver V1.2\r\n\r\n")).type,
                     LTNC_HAB_BANNER);
    assert_int_equal(decode_report(BYTES("AVR LoRa USB Receiver 2.02\r\n")).type, LTNC_HAB_BANNER);
    assert_int_equal(decode_report(BYTES("Message=$LoRa USB Receiver\r\n")).type, LTNC_HAB_PACKET);
    assert_int_equal(decode_report(BYTES("\x93zHex=01\r\n")).type, LTNC_HAB_PACKET);
    assert_int_equal(decode_report(BYTES("BW len=4 <20K8>\r\n")).type, LTNC_HAB_CHATTER);
    assert_int_equal(decode_report(BYTES("Hex=0\r\n")).type, LTNC_HAB_DAMAGED_PACKET);
    assert_int_equal(decode_report(BYTES("PacketRSSI=-6999\r\n")).type, LTNC_HAB_NOISE);
    assert_int_equal(decode_report(BYTES("\x80*\r\n")).type, LTNC_HAB_NOISE);
}

TEST(an_answer_may_end_in_spaces_and_a_failed_crc_is_no_damage)
{
    assert_int_equal(decode_report(BYTES("* \r\n")).type, LTNC_HAB_ACCEPTED);
    assert_int_equal(decode_report(BYTES("? \r\n")).type, LTNC_HAB_REJECTED);
    assert_int_equal(decode_report(BYTES("*9B74\r\n")).type, LTNC_HAB_CHATTER);
    assert_int_equal(decode_report(BYTES("Hex=\r\n")).type, LTNC_HAB_CHATTER);
}

TEST(a_line_too_long_for_a_packet_is_damage_and_spoils_no_other)
{
    uint8_t line[2000] = "Hex=";
    memset(line + 4, 'A', sizeof line - 5);
    line[sizeof line - 1] = '\r';
    assert_int_equal(decode_report(line, sizeof line).type, LTNC_HAB_DAMAGED_PACKET);
    assert_int_equal(decode_report(BYTES("*\r\n")).type, LTNC_HAB_ACCEPTED);
}

TEST(telemetry_loses_its_padding_and_cannot_forge_a_line)
{
    assert_string_equal(encode_packet(BYTES("$$A,1\n\0\xFF")), "Message=$$A,1\n\r\n");
    assert_string_equal(encode_packet(BYTES("$$A,1\0\0")), "Message=$$A,1\r\n");
    assert_string_equal(encode_packet(BYTES("$$A,1\r\n")), "Message=$$A,1\r\n");
    assert_string_equal(encode_packet(BYTES("$$A\n%$B\n")), "Message=$$A\n%$B\n\r\n");
    assert_string_equal(encode_packet(BYTES("$\r\n*")), "Hex=240D0A2A\r\n");
    assert_string_equal(encode_packet(BYTES("$\n?")), "Hex=240A3F\r\n");
    assert_string_equal(encode_packet(BYTES("$\0\x01")), "Hex=240001\r\n");
    assert_string_equal(encode_packet(BYTES("hi")), "Hex=6869\r\n");
}

TEST(any_binary_packet_survives_the_line)
{
    uint64_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        uint8_t packet[LTNC_LORA_MAX_PAYLOAD];
        const size_t length = 1 + random_below(&seed, sizeof packet);
        random_bytes(&seed, packet, length);
        const char *line = encode_packet(packet, length);
        const struct ltnc_hab_report report = decode_report((const uint8_t *)line, strlen(line));
        assert_int_equal(report.length, length);
        assert_memory_equal(report.bytes, packet, length);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_command_of_the_specification_goes_both_ways),
        cmocka_unit_test(commands_work_as_people_and_locales_write_them),
        cmocka_unit_test(short_overlong_unknown_and_out_of_range_commands_are_errors),
        cmocka_unit_test(the_modes_are_the_firmwares),
        cmocka_unit_test(every_report_of_the_specification_goes_both_ways),
        cmocka_unit_test(other_lines_are_told_apart),
        cmocka_unit_test(an_answer_may_end_in_spaces_and_a_failed_crc_is_no_damage),
        cmocka_unit_test(a_line_too_long_for_a_packet_is_damage_and_spoils_no_other),
        cmocka_unit_test(telemetry_loses_its_padding_and_cannot_forge_a_line),
        cmocka_unit_test(any_binary_packet_survives_the_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
