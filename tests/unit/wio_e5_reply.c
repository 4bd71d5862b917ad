#include "../codec/check.h"

#include "driver/wio_e5/commands.h"
#include "driver/wio_e5/reply.h"

#include <stdio.h>
#include <string.h>

static struct wio_reply last_reply_in(const char *text)
{
    struct wio_reader reader = {0};
    struct wio_reply reply = {0}, last = {0};
    for (; *text; text++) {
        if (wio_reader_take(&reader, (uint8_t)*text, &reply))
            last = reply;
    }
    return last;
}

TEST(each_line_means_what_it_should)
{
    static const struct {
        const char *line;
        enum wio_reply_kind kind;
    } cases[] = {
        {"+AT: OK\r\n", WIO_HELLO},
        {"\xFF\xFF\xFF\xFF+AT:OK\r\n", WIO_HELLO},
        {"+MODE: LWOTAA\r\n", WIO_OTHER_MODE},
        {"+TEST: RXLRPKT\r\n", WIO_LISTENING},
        {"+TEST: TXLRPKT \"A1\"\r\n", WIO_ECHO},
        {"+TEST: TXLRPKT \"A1B+TEST: TX DONE\r\n", WIO_SENT},
        {"+TEST: TXLRPKT\r\n", WIO_DEAF},
        {"+TEST: TXCW\r\n", WIO_CARRIER},
        {"+TEST: TXCLORA\r\n", WIO_CARRIER},
        {"+TEST: RX\r\n", WIO_OTHER_STATE},
        {"+INFO: Input timeout\r\n", WIO_INPUT_TIMED_OUT},
        {"+INFO: something else\r\n", WIO_CHATTER},
        {"+UART: BR, 115200\r\n", WIO_BAUD},
        {"+UART=BR, 115200\r\n", WIO_BAUD},
        {"+UART=TIMEOUT,0\r\n", WIO_TIMEOUT},
        {"+LW: LDRO, AUTO\r\n", WIO_LDRO},
        {"+mode: test\r\n", WIO_TEST_MODE},
        {"+TEMP: 21.5\r\n", WIO_UNKNOWN},
        {"+TEMP: 2\x81.5\r\n", WIO_NOISE},
        {"+TEST: RFCFG F:868300000, SF7, BW12\r\n", WIO_NOISE},
        {"+TEST: LEN:99999999999, RSSI:-41, SNR:9\r\n", WIO_NOISE},
        {"TX DONE\r\n", WIO_UNKNOWN},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_int_equal(last_reply_in(cases[i].line).kind, cases[i].kind);
}

TEST(a_packet_reads_the_same_in_every_spelling)
{
    static const char *const lines[] = {"+TEST: RX \"00A1FF\"\r\n", "+TEST: RX 00A1FF\r\n",
                                        "+TEST:RX \"00 a1 ff \"\n"};
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++) {
        const struct wio_reply reply = last_reply_in(lines[i]);
        assert_int_equal(reply.kind, WIO_PACKET);
        assert_bytes_equal(reply.packet.bytes, reply.packet.length, "\x00\xA1\xFF");
    }
}

TEST(numbers_keep_their_signs)
{
    const struct wio_reply length = last_reply_in("+TEST: LEN:3,RSSI: -141,  SNR:-19\r\n");
    assert_int_equal(length.number, 3);
    assert_true(length.signal.rssi_dbm == -141 && length.signal.snr_db == -19);
    assert_int_equal(last_reply_in("+TEST: ERROR(-12)\r\n").number, WIO_ERROR_WRONG_MODE);

    const struct wio_reply echo = last_reply_in("+TEST: RFCFG F:868300000, SF12, BW125K, TXPR:8, "
                                                "RXPR:9, POW:-1dBm, CRC:ON, IQ:ON, NET:OFF\r\n");
    assert_int_equal(echo.rf[WIO_HZ], 868300000);
    assert_int_equal(echo.rf[WIO_DBM], -1);
}

TEST(hex_that_is_not_whole_bytes_is_no_packet)
{
    assert_int_equal(last_reply_in("+TEST: RX \"A1B\r\n").packet.length, 0);
    assert_int_equal(last_reply_in("+TEST: RX \"\"\r\n").packet.length, 0);
}

TEST(settings_are_compared_whatever_their_spelling)
{
    static const struct {
        const char *end;
        bool agrees;
    } cases[] = {
        {", CRC:ON, IQ:OFF, NET:OFF", true},
        {",CRC:ON,IQ:OFF,PNET:OFF", true},
        {", CRC:ON, CR:4/5, IQ:OFF", true},
        {"", true},
        {", CRC:ON, IQ:OFF, PNET:ON", false},
        {", CRC:ON, IQ:ON, NET:OFF", false},
        {", CRC:OFF", false},
    };
    const struct ltnc_lora rf = ltnc_lora_usual(868300000, 7, 125000);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char line[200];
        snprintf(line, sizeof line,
                 "+TEST: RFCFG F:868299988, SF7, BW125K, TXPR:8, RXPR:8, POW:14dBm%s\r\n",
                 cases[i].end);
        const struct wio_reply reply = last_reply_in(line);
        assert_int_equal(wio_reply_shows(&reply, &rf), cases[i].agrees);
    }
}

TEST(the_input_timeout_decides_what_fits)
{
    assert_int_equal(wio_payload_within(300, 9600), 134);
    assert_int_equal(wio_payload_within(300, 14400), 206);
    assert_int_equal(wio_payload_within(300, 19200), WIO_MAX_PAYLOAD);
    assert_int_equal(wio_payload_within(1, 9600), 1);
}

TEST(a_reply_is_found_behind_any_length_of_noise)
{
    char text[5000];
    memset(text, 'x', sizeof text);
    memcpy(text + sizeof text - sizeof "+AT: OK\r\n", "+AT: OK\r\n", sizeof "+AT: OK\r\n");
    assert_int_equal(last_reply_in(text).kind, WIO_HELLO);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_line_means_what_it_should),
        cmocka_unit_test(a_packet_reads_the_same_in_every_spelling),
        cmocka_unit_test(numbers_keep_their_signs),
        cmocka_unit_test(hex_that_is_not_whole_bytes_is_no_packet),
        cmocka_unit_test(settings_are_compared_whatever_their_spelling),
        cmocka_unit_test(the_input_timeout_decides_what_fits),
        cmocka_unit_test(a_reply_is_found_behind_any_length_of_noise),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
