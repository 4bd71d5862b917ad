/* The arq link's format: the vectors of docs/arq.md, and the bounds on what it takes in. */
#include "link/arq/notes.h"
#include "link/arq/receiver.h"
#include "link/arq/timing.h"
#include "link/opaque.h"

#include <loratnc/hex.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <zlib.h>

#include <cmocka.h>

enum {
    ID_A = 0x123456,
    ID_B = 0xABCDEF,
    KEY_A_TO_B = 0xD7A860,
    KEY_B_TO_A = 0xD7A861,
    KEY_A_TO_ALL = 0x42D18B,
};

#define MODEM .has_modem = true, .modem = {253, {17, 42}, {6, 28}, {15, 15}}
#define SEGMENT(number, text)                                                                      \
    {                                                                                              \
        number, (const uint8_t *)(text), sizeof(text) - 1                                          \
    }

static const struct vector {
    const char *hex;
    struct arq_header header;
    struct arq_segment segment;
} vectors[] = {
    {"ed00d300cd11884e3043414c4c2d314e3043414c4c2d32123456000000fd112a"
     "061c0f0f",
     .header = {true, true, ARQ_GRANT_ACK, .has_names = true,
                .names = {"N0CALL-1", "N0CALL-2", ID_A, MODEM}}},
    {"e300ab07bc11884e3043414c4c2d324e3043414c4c2d31abcdef123456fd112a"
     "061c0f0f",
     .header = {.grant = ARQ_GRANT_TURN,
                .key = KEY_B_TO_A,
                .has_names = true,
                .names = {"N0CALL-2", "N0CALL-1", ID_B, ID_A, MODEM}}},
    {"da0931bc530000e0026869806c6f6e67",
     {true, false, ARQ_GRANT_PACKET, 9, KEY_A_TO_B, .has_ack = true},
     SEGMENT(0, "\xe0\x02hi\x80long")},
    {"ca008d122a01ea03030007406572",
     {true, false, ARQ_GRANT_PACKET, .key = KEY_A_TO_B},
     SEGMENT(1, "\xea\x03\x03\x00\x07\100er")},
    {"d0005e53ea858302", .header = {.key = KEY_B_TO_A, .has_ack = true, .ack = {5, 0x103}}},
    {"e800fcebf411804e3043414c4c2d31123456fd112a061c0f0f00c6010931302e"
     "34342e302e32",
     {true, .key = KEY_A_TO_ALL, .has_names = true, .names = {"N0CALL-1", "", ID_A, MODEM}},
     SEGMENT(0, "\xc6\x01\t10.44.0.2")},
    {"d926301bc584c298b900",
     .header = {true, true, ARQ_GRANT_ACK, .key = KEY_A_TO_B, .has_ack = true, .ack = {4},
                .has_offer = true, .offer = {{7}, 38, {7}, 0.018, -3.5}}},
    {"d0269834679182838acc00", .header = {.grant = ARQ_GRANT_TURN,
                                          .key = KEY_B_TO_A,
                                          .has_ack = true,
                                          .ack = {17, 2},
                                          .has_offer = true,
                                          .offer = {{8}, 38, {5, 2}, 0.002, 6}}},
};

static struct packet packet_of(const struct vector *vector)
{
    struct packet packet;
    assert_int_equal(ltnc_hex_decode(vector->hex, strlen(vector->hex), packet.bytes,
                                     sizeof packet.bytes, &packet.length),
                     LTNC_OK);
    return packet;
}

static void assert_encodes_as(const struct arq_header *header, const struct arq_segment *segment,
                              const struct packet *expected)
{
    struct packet packet;
    arq_encode(header, segment, &packet);
    assert_int_equal(packet.length, expected->length);
    assert_memory_equal(packet.bytes, expected->bytes, packet.length);
}

static void the_vectors_encode_and_decode(void **state)
{
    (void)state;
    assert_int_equal(arq_key(ID_A, ID_B), KEY_A_TO_B);
    assert_int_equal(arq_key(ID_B, ID_A), KEY_B_TO_A);
    assert_int_equal(arq_key(ID_A, 0), KEY_A_TO_ALL);
    for (const struct vector *vector = vectors; vector < vectors + COUNT_OF(vectors); vector++) {
        const struct packet packet = packet_of(vector);
        struct arq_header header;
        struct arq_segment segment;
        assert_encodes_as(&vector->header, &vector->segment, &packet);
        assert_int_equal(arq_decode(&packet, &header, &segment), ARQ_VALID);
        assert_int_equal(header.key, vector->header.key);
        assert_encodes_as(&header, &segment, &packet);
    }
}

static void no_damaged_bit_passes_for_the_same_session(void **state)
{
    (void)state;
    for (const struct vector *vector = vectors; vector < vectors + COUNT_OF(vectors); vector++) {
        for (size_t bit = 0; bit < 8 * packet_of(vector).length; bit++) {
            struct packet packet = packet_of(vector);
            struct arq_header header;
            struct arq_segment segment;
            packet.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
            if (arq_decode(&packet, &header, &segment) == ARQ_VALID)
                assert_true(!header.has_names && header.key != vector->header.key);
        }
    }
}

static void times_are_coded_as_the_format_says(void **state)
{
    (void)state;
    const struct ltnc_lora rf = opaque_defaults(NULL);
    assert_int_equal(lround(1e4 * arq_rest_s(&rf, 9)), 319);
    assert_int_equal(arq_rest_code(&rf, 0.0318), 9);
    assert_int_equal(arq_rest_code(&rf, 0.0320), 10);
    assert_int_equal(lround(1e4 * arq_delay_s((struct arq_delay){17, 42}, 255)), 551);
}

static size_t unpacked_length(size_t zeros)
{
    static uint8_t plain[1 << 20], body[BODY_SIZE], frame[FRAME_MAX_LENGTH];
    uLongf length = sizeof body;
    const struct arq_label label = {ARQ_CONTENT_FRAME, .is_deflated = true};
    assert_int_equal(compress2(body, &length, plain, zeros, Z_BEST_COMPRESSION), Z_OK);
    /* Without zlib's header and its checksum. */
    return body_unpack(&(struct body_memory){0}, &label, body + 2, length - 6, frame);
}

static void a_body_inflates_to_a_frame_and_no_further(void **state)
{
    (void)state;
    assert_int_equal(unpacked_length(FRAME_MAX_LENGTH), FRAME_MAX_LENGTH);
    assert_int_equal(unpacked_length(FRAME_MAX_LENGTH + 1), 0);
    assert_int_equal(unpacked_length(1 << 20), 0);
}

static void fail_on_whole(void *owner, const struct arq_label *label, const uint8_t *frame,
                          size_t length)
{
    (void)owner, (void)label, (void)frame, (void)length;
    fail();
}

static void count_loss(void *owner, enum drop_reason reason)
{
    assert_int_equal(reason, DROP_INCOMPLETE);
    ++*(unsigned *)owner;
}

/* 256 segments later, the numbers show no gap. */
static void a_follower_splices_no_two_frames(void **state)
{
    (void)state;
    unsigned losses = 0;
    const struct arrivals arrivals = {fail_on_whole, count_loss, &losses};
    struct follower follower = {0};
    uint8_t end[] = {0x40, 'B', 0, 0};
    struct writer check = writer_of(end + 2, 2);
    write_number(&check, arq_body_check((const uint8_t *)"AB", 2), 2);
    follower_take(&follower, &(struct arq_segment)SEGMENT(0, "\204a"), false, &arrivals);
    follower_take(&follower, &(struct arq_segment){1, end, sizeof end}, false, &arrivals);
    assert_int_equal(losses, 1);
}

static void a_frame_that_never_ends_is_dropped(void **state)
{
    (void)state;
    unsigned losses = 0;
    const struct arrivals arrivals = {fail_on_whole, count_loss, &losses};
    struct arq_receiver receiver = {0};
    uint8_t bytes[200] = {0x80};
    for (unsigned number = 0; number < 1000; number++, bytes[0] = 0)
        assert_true(arq_receiver_take(
            &receiver, &(struct arq_segment){(uint8_t)number, bytes, sizeof bytes}, &arrivals));
    assert_int_equal(losses, 1);
    arq_receiver_clear(&receiver);
}

static void the_notes_of_repair_are_as_specified(void **state)
{
    (void)state;
    static const struct {
        struct note note;
        uint8_t bytes[8];
        size_t length;
    } notes[] = {
        {{NOTE_POLL, .broadcast = {0x123456, 0, 10}}, {6, 0x12, 0x34, 0x56, 0, 10}, 6},
        {{NOTE_REPORT, .broadcast = {0x123456, 3, 10, .beyond = 0x1F}},
         {7, 0x12, 0x34, 0x56, 3, 10, 0x3E},
         7},
        {{NOTE_REPAIR, .broadcast = {0x123456, .segment = SEGMENT(3, "\304hi")}},
         {8, 0x12, 0x34, 0x56, 3, 0xC4, 'h', 'i'},
         8},
    };
    for (size_t i = 0; i < COUNT_OF(notes); i++) {
        struct packet packet;
        struct note note;
        assert_true(note_decode(notes[i].bytes, notes[i].length, &note));
        for (int is_decoded = 0; is_decoded < 2; is_decoded++) {
            note_encode(is_decoded ? &note : &notes[i].note, &packet);
            assert_int_equal(packet.length, notes[i].length);
            assert_memory_equal(packet.bytes, notes[i].bytes, packet.length);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_vectors_encode_and_decode),
        cmocka_unit_test(no_damaged_bit_passes_for_the_same_session),
        cmocka_unit_test(times_are_coded_as_the_format_says),
        cmocka_unit_test(a_body_inflates_to_a_frame_and_no_further),
        cmocka_unit_test(the_notes_of_repair_are_as_specified),
        cmocka_unit_test(a_follower_splices_no_two_frames),
        cmocka_unit_test(a_frame_that_never_ends_is_dropped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
