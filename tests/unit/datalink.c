/* The data link against a scripted peer. Frames are written from their control field on. */
#include "../codec/check.h"

#include "port/agwpe/ax25/datalink.h"
#include "port/agwpe/monitor.h"

#include <math.h>
#include <stdlib.h>

#define HEADER_BYTES 14
#define COMMAND "\x82\x40\x40\x40\x40\x40\xE0\x84\x40\x40\x40\x40\x40\x61"
#define RESPONSE "\x82\x40\x40\x40\x40\x40\x60\x84\x40\x40\x40\x40\x40\xE1"
#define HEAR(literal) hear(literal, sizeof(literal) - 1)
#define EXPECT(literal) expect(literal, sizeof(literal) - 1)

static struct datalink ours;
static double now_s;

static struct ltnc_ax25_frame decoded(const char *bytes, size_t length)
{
    struct ltnc_ax25_frame frame;
    assert_int_equal(ltnc_ax25_decode((const uint8_t *)bytes, length, &frame), LTNC_OK);
    return frame;
}

static void hear(const char *bytes, size_t length)
{
    const struct ltnc_ax25_frame heard = decoded(bytes, length);
    struct ax25_frame frame;
    assert_true(ax25_frame_read(&heard, ours.modulus, &frame));
    datalink_receive(&ours, &frame, now_s);
}

/* Waits for the next frame, which leaves at once, and checks how it starts. */
static void expect(const char *start, size_t length)
{
    static const struct ax25_route route = {.local.callsign = "A", .remote.callsign = "B"};
    uint8_t bytes[AX25_MAX_PACLEN + 20];
    for (datalink_expire(&ours, now_s); !datalink_can_pull(&ours, now_s);
         datalink_expire(&ours, now_s)) {
        now_s += datalink_wait_s(&ours, now_s) + 1e-6;
        assert_true(isfinite(now_s));
    }
    const struct queued_ax25 *next = datalink_pull(&ours, now_s);
    assert_in_range(ax25_frame_write(&route, &next->frame, ours.modulus, bytes, sizeof bytes),
                    length, sizeof bytes);
    assert_int_equal(bytes[6] & 0x80, start[6] & 0x80);
    assert_memory_equal(bytes + HEADER_BYTES, start + HEADER_BYTES, length - HEADER_BYTES);
    datalink_left(&ours, next->tag, now_s);
}

static void begin(void)
{
    static const struct channel_costs costs = {
        {0.02, 0.0004}, {0.08, 0.003}, 0.5, {1.3, 0.007}, .paclen = 236};
    datalink_free(&ours);
    datalink_init(&ours, &costs, 1);
    now_s = 0;
}

static void call(void)
{
    begin();
    datalink_connect(&ours, 2, now_s);
    EXPECT(COMMAND "\x7F");
}

static void be_called_with_sabm(void)
{
    begin();
    HEAR(COMMAND "\x3F");
    EXPECT(RESPONSE "\x73");
}

/* SREJ, modulo 128, frames of 128 bytes and a window of 4 */
static void be_called_with_sabme(void)
{
    begin();
    HEAR(COMMAND "\x7F");
    EXPECT(RESPONSE "\x73");
    HEAR(COMMAND "\xBF\x82\x80\x00\x0C\x03\x03\x86\xA8\x02\x06\x02\x04\x00\x08\x01\x04");
    EXPECT(RESPONSE "\xBF\x82\x80\x00\x17\x02\x02\x21\x00\x03\x03\x86\xA8\x02\x06\x02\x04\x00\x08"
                    "\x01\x04");
}

static void write_frames(size_t count)
{
    static const uint8_t zeros[AX25_MAX_PACLEN];
    while (count-- > 0)
        datalink_write(&ours, LTNC_AX25_PID_NONE, zeros, ours.sender.paclen, now_s);
}

static void assert_read(const char *text)
{
    uint8_t bytes[16];
    size_t length = 0;
    while (ours.receiver.unread.first)
        length += datalink_read(&ours, bytes + length, sizeof bytes - length);
    assert_int_equal(length, strlen(text));
    assert_memory_equal(bytes, text, length);
}

TEST(a_call_falls_back_when_sabme_is_rejected_refused_or_ignored)
{
    call();
    HEAR(RESPONSE "\x97\x7F\x00\x01");
    EXPECT(COMMAND "\x3F");

    call();
    HEAR(RESPONSE "\x1F");
    EXPECT(COMMAND "\x3F");

    call();
    EXPECT(COMMAND "\x7F");
    EXPECT(COMMAND "\x3F");
    assert_int_equal(ours.retries, 2);
    HEAR(RESPONSE "\x73");
    assert_int_equal(ours.state, DATALINK_CONNECTED);
    assert_int_equal(ours.modulus, AX25_MODULO_8);
}

TEST(a_call_can_start_with_sabm)
{
    begin();
    datalink_connect(&ours, 0, now_s);
    EXPECT(COMMAND "\x3F");
}

TEST(a_call_that_is_refused_twice_ends)
{
    call();
    HEAR(RESPONSE "\x1F");
    EXPECT(COMMAND "\x3F");
    HEAR(RESPONSE "\x1F");
    assert_int_equal(ours.ending, ENDING_REFUSED);
    assert_true(datalink_is_finished(&ours));
}

TEST(a_peer_that_ignores_xid_gets_its_data_at_once_without_srej)
{
    call();
    HEAR(RESPONSE "\x73");
    write_frames(1);
    EXPECT(COMMAND "\x00\x00\xF0");
    EXPECT(COMMAND "\xBF\x82\x80");
    HEAR(RESPONSE "\x01\x02");
    write_frames(1);
    EXPECT(COMMAND "\x02\x01\xF0");
    assert_true(now_s == 0 && !ours.has_srej);

    call();
    HEAR(RESPONSE "\x73");
    EXPECT(COMMAND "\xBF\x82\x80");
    write_frames(1);
    EXPECT(COMMAND "\x00\x01\xF0");
    assert_true(now_s < 2);

    begin();
    HEAR(COMMAND "\x7F");
    write_frames(1);
    EXPECT(RESPONSE "\x73");
    EXPECT(COMMAND "\x00\x01\xF0");
    assert_true(now_s == 0);
}

TEST(a_peer_that_takes_sabme_but_rejects_xid_gets_its_data_modulo_8)
{
    call();
    HEAR(RESPONSE "\x73");
    write_frames(1);
    EXPECT(COMMAND "\x00\x00\xF0");
    EXPECT(COMMAND "\xBF");
    HEAR(RESPONSE "\x97\xBF\x00\x01");
    EXPECT(COMMAND "\x3F");
    HEAR(RESPONSE "\x73");
    EXPECT(COMMAND "\x10\xF0");
}

TEST(a_window_ends_in_a_poll_and_srej_brings_one_frame_again)
{
    be_called_with_sabme();
    write_frames(4);
    EXPECT(COMMAND "\x00\x00\xF0");
    EXPECT(COMMAND "\x02\x00\xF0");
    EXPECT(COMMAND "\x04\x00\xF0");
    EXPECT(COMMAND "\x06\x01\xF0");
    HEAR(RESPONSE "\x0D\x03");
    EXPECT(COMMAND "\x02\x01\xF0");
    HEAR(RESPONSE "\x01\x09");
    assert_int_equal(ours.sender.acknowledged_bytes, 4 * 128);
}

TEST(a_gap_is_asked_for_by_srej_and_what_follows_it_is_kept)
{
    be_called_with_sabme();
    HEAR(COMMAND "\x00\x00\xF0z");
    HEAR(COMMAND "\x04\x01\xF0x");
    EXPECT(RESPONSE "\x0D\x03");
    HEAR(COMMAND "\x02\x01\xF0y");
    EXPECT(RESPONSE "\x01\x07");
    assert_read("zyx");
}

TEST(modulo_8_goes_back_to_the_rejected_frame)
{
    be_called_with_sabm();
    write_frames(3);
    EXPECT(COMMAND "\x00\xF0");
    EXPECT(COMMAND "\x02\xF0");
    EXPECT(COMMAND "\x14\xF0");
    HEAR(RESPONSE "\x39");
    EXPECT(COMMAND "\x02\xF0");
    EXPECT(COMMAND "\x14\xF0");
}

TEST(modulo_8_rejects_a_gap_once_and_delivers_nothing_twice)
{
    be_called_with_sabm();
    HEAR(COMMAND "\x12\xF0y");
    EXPECT(RESPONSE "\x19");
    HEAR(COMMAND "\x14\xF0x");
    EXPECT(RESPONSE "\x11");
    HEAR(COMMAND "\x00\xF0z");
    HEAR(COMMAND "\x00\xF0z");
    HEAR(COMMAND "\x12\xF0y");
    EXPECT(RESPONSE "\x51");
    assert_read("zy");
}

TEST(only_a_station_of_version_22_gets_segments)
{
    static const uint8_t packet[300] = {7};
    be_called_with_sabm();
    datalink_write(&ours, 0xCF, packet, sizeof packet, now_s);
    EXPECT(COMMAND "\x00\xCF\x07");
    EXPECT(COMMAND "\x12\xCF\x00");

    be_called_with_sabme();
    datalink_write(&ours, 0xCF, packet, sizeof packet, now_s);
    EXPECT(COMMAND "\x00\x00\x08\x82\xCF\x07");
}

TEST(a_busy_peer_cannot_hold_up_a_writer_for_ever)
{
    be_called_with_sabm();
    HEAR(RESPONSE "\x05");
    write_frames(1);
    ours.holds_up_writer = true;
    for (; ours.ending == ENDING_NONE && now_s < 700; datalink_expire(&ours, now_s)) {
        EXPECT(COMMAND "\x11");
        HEAR(RESPONSE "\x15");
        now_s += datalink_wait_s(&ours, now_s) + 1e-6;
    }
    assert_true(now_s > 600);
    assert_int_equal(ours.ending, ENDING_NO_PROGRESS);
}

TEST(a_busy_peer_is_polled_and_gets_no_data)
{
    be_called_with_sabm();
    HEAR(RESPONSE "\x05");
    write_frames(1);
    for (int i = 0; i < 50; i++) {
        EXPECT(COMMAND "\x11");
        HEAR(RESPONSE "\x15");
    }
    HEAR(RESPONSE "\x01");
    EXPECT(COMMAND "\x10\xF0");
}

TEST(t1_starts_only_when_the_poll_has_left)
{
    be_called_with_sabm();
    write_frames(1);
    const uint32_t tag = datalink_pull(&ours, 10)->tag;
    assert_true(isinf(datalink_wait_s(&ours, 1000)));
    datalink_left(&ours, tag, 1000);
    assert_in_range(datalink_wait_s(&ours, 1000), 1, 3);
}

TEST(an_ack_of_what_was_never_sent_ends_the_connection)
{
    be_called_with_sabm();
    HEAR(RESPONSE "\x41");
    EXPECT(RESPONSE "\x0F");
    assert_int_equal(ours.ending, ENDING_PROTOCOL_ERROR);
}

TEST(a_repeated_call_is_answered_again_until_data_has_passed)
{
    be_called_with_sabm();
    HEAR(COMMAND "\x3F");
    EXPECT(RESPONSE "\x73");
    HEAR(COMMAND "\x10\xF0z");
    HEAR(COMMAND "\x3F");
    assert_int_equal(ours.ending, ENDING_RESET);
    assert_read("z");
}

#define ASSERT_SHOWN(frame, text) assert_shown(frame, sizeof(frame) - 1, text, sizeof(text))

static struct message shown(const char *bytes, size_t length)
{
    static char text[MONITOR_TEXT_SIZE];
    const struct ltnc_ax25_frame frame = decoded(bytes, length);
    setenv("TZ", "UTC", 1);
    return monitor_describe(&(struct sighting){&frame, monitor_guess_modulus(&frame), .wall_s = 61},
                            text);
}

static void assert_shown(const char *bytes, size_t length, const char *text, size_t size)
{
    const struct message message = shown(bytes, length);
    assert_int_equal(message.length, size);
    assert_memory_equal(message.data, text, size);
}

TEST(the_monitor_reads_either_modulus_and_passes_every_byte)
{
    ASSERT_SHOWN(COMMAND "\x54\xF0hi\r\n\x1B\0\xFF\n",
                 " 1:Fm B To A <I S2 R2 pid=F0 Len=8 P=1 >[00:01:01]\rhi\r\n\x1B\0\xFF\n\r");
    ASSERT_SHOWN(COMMAND "\x54\x15\xCFhi",
                 " 1:Fm B To A <I S42 R10 pid=CF Len=2 P=1 >[00:01:01]\rhi\r");
    ASSERT_SHOWN(RESPONSE "\x0D\x15", " 1:Fm B To A <SREJ R10 F=1 >[00:01:01]\r");

    const char longest[1000] = COMMAND "\x03\xF0";
    assert_in_range(shown(longest, sizeof longest).length, 480, 500);
}

TEST(a_line_of_text_shows_no_part_of_a_header)
{
    static const char *const cases[][2] = {
        {RESPONSE "\x01\x07", "B>A <RR>:"},
        {COMMAND "\x02\x01\xF0hi", "B>A <I>:hi"},
        {COMMAND "\x02\xF0\xF0hi", "B>A <I>:hi"},
        {COMMAND "\x02\x08\xCFhi", "B>A <I>:hi"},
        {COMMAND "\x02\xF0hi", "B>A <I>:hi"},
        {COMMAND "\x02\xF0\U0001F4E1", "B>A <I>:\U0001F4E1"},
        {COMMAND "\x03\x01\xF0hi", "B>A:\xF0hi"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const struct ltnc_ax25_frame frame = decoded(cases[i][0], strlen(cases[i][0]));
        uint8_t line[32] = {0};
        ltnc_ax25_format(&frame, line, sizeof line, &(size_t){0});
        assert_string_equal(line, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_call_falls_back_when_sabme_is_rejected_refused_or_ignored),
        cmocka_unit_test(a_call_can_start_with_sabm),
        cmocka_unit_test(a_call_that_is_refused_twice_ends),
        cmocka_unit_test(a_peer_that_ignores_xid_gets_its_data_at_once_without_srej),
        cmocka_unit_test(a_peer_that_takes_sabme_but_rejects_xid_gets_its_data_modulo_8),
        cmocka_unit_test(a_window_ends_in_a_poll_and_srej_brings_one_frame_again),
        cmocka_unit_test(a_gap_is_asked_for_by_srej_and_what_follows_it_is_kept),
        cmocka_unit_test(modulo_8_goes_back_to_the_rejected_frame),
        cmocka_unit_test(modulo_8_rejects_a_gap_once_and_delivers_nothing_twice),
        cmocka_unit_test(only_a_station_of_version_22_gets_segments),
        cmocka_unit_test(a_busy_peer_cannot_hold_up_a_writer_for_ever),
        cmocka_unit_test(a_busy_peer_is_polled_and_gets_no_data),
        cmocka_unit_test(t1_starts_only_when_the_poll_has_left),
        cmocka_unit_test(an_ack_of_what_was_never_sent_ends_the_connection),
        cmocka_unit_test(a_repeated_call_is_answered_again_until_data_has_passed),
        cmocka_unit_test(the_monitor_reads_either_modulus_and_passes_every_byte),
        cmocka_unit_test(a_line_of_text_shows_no_part_of_a_header),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    datalink_free(&ours);
    return failures;
}
