#include "check.h"

#include <loratnc/flavor.h>
#include <string.h>

static const struct ltnc_flavor_packet sample = {
    {"N0CALL", 200}, {"WA7/WA7AAA", 1}, (const uint8_t *)"\0x", 2};

TEST(the_headers_have_the_specified_layout)
{
    uint8_t out[LTNC_FLAVOR_MAX_PACKET];
    size_t length = 0;
    assert_int_equal(ltnc_flavor_encode(LTNC_FLAVOR_1, &sample, out, sizeof out, &length), LTNC_OK);
    assert_bytes_equal(out, length, "WA7/WA7AAA\xC8\x01\0x");
    assert_int_equal(ltnc_flavor_encode(LTNC_FLAVOR_2, &sample, out, sizeof out, &length), LTNC_OK);
    assert_bytes_equal(out, length, "N0CALL    \xC8WA7/WA7AAA\x01\0x");
}

TEST(payloads_run_from_one_byte_to_the_limit)
{
    static const size_t limits[] = {[LTNC_FLAVOR_1] = 241, [LTNC_FLAVOR_2] = 231};
    uint64_t seed = 1;
    for (enum ltnc_flavor flavor = LTNC_FLAVOR_1; flavor <= LTNC_FLAVOR_2; flavor++) {
        for (size_t size = 0; size <= limits[flavor] + 1; size++) {
            uint8_t payload[256], air[300];
            struct ltnc_flavor_packet sent = sample, heard;
            size_t length = 0;
            random_bytes(&seed, payload, size);
            sent.payload = payload;
            sent.payload_length = size;
            const enum ltnc_error error =
                ltnc_flavor_encode(flavor, &sent, air, sizeof air, &length);
            assert_int_equal(error == LTNC_OK, size >= 1 && size <= limits[flavor]);
            if (error != LTNC_OK)
                continue;
            assert_int_equal(ltnc_flavor_decode(flavor, air, length, &heard), LTNC_OK);
            assert_int_equal(heard.destination.node, 200);
            assert_string_equal(heard.source.network, "WA7/WA7AAA");
            assert_int_equal(heard.payload_length, size);
            assert_memory_equal(heard.payload, payload, size);
        }
    }
}

TEST(a_header_alone_is_no_packet)
{
    struct ltnc_flavor_packet packet;
    assert_int_equal(
        ltnc_flavor_decode(LTNC_FLAVOR_1, (const uint8_t *)"N0CALL    \1\2", 12, &packet),
        LTNC_E_TRUNCATED);
}

TEST(network_ids_are_capitalised_and_bounded)
{
    struct ltnc_flavor_address address = {.node = 9};
    assert_int_equal(ltnc_flavor_parse_network("wa7/wa7aaa", 10, &address), LTNC_OK);
    assert_int_equal(ltnc_flavor_parse_network("ELEVENCHARS", 11, &address), LTNC_E_NETWORK);
    assert_int_equal(ltnc_flavor_parse_network("A B", 3, &address), LTNC_E_NETWORK);
    assert_string_equal(address.network, "WA7/WA7AAA");
    assert_int_equal(address.node, 9);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_headers_have_the_specified_layout),
        cmocka_unit_test(payloads_run_from_one_byte_to_the_limit),
        cmocka_unit_test(a_header_alone_is_no_packet),
        cmocka_unit_test(network_ids_are_capitalised_and_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
