#include "check.h"

#include <loratnc/hex.h>
#include <loratnc/loramador.h>

#define CHAT "QC<PU5EPX-11:33 Chat tonight 22:00 at repeater 147.000"
#define PING "PP5CRE-11<PU5EPX-11:21,PING test123"
#define BEACON "QB<PU5EPX-11:2 bat=7.93V temp=25.4C wind=25.4kmh"
#define LONG_BEACON BEACON " and a rather long tail that pushes this beacon past one hundred octets"

static enum ltnc_error try_parse(const char *text, struct ltnc_mesh_packet *packet)
{
    return ltnc_mesh_parse((const uint8_t *)text, strlen(text), packet);
}

static struct ltnc_mesh_packet parsed(const char *text)
{
    struct ltnc_mesh_packet packet;
    assert_int_equal(try_parse(text, &packet), LTNC_OK);
    return packet;
}

static void assert_reads(const struct ltnc_mesh_packet *packet, const char *expected)
{
    uint8_t text[LTNC_MESH_MAX_TEXT + 1] = {0};
    size_t length = 0;
    assert_int_equal(ltnc_mesh_format(packet, text, sizeof text - 1, &length), LTNC_OK);
    assert_string_equal((const char *)text, expected);
}

static void assert_reads_as_sent(struct ltnc_mesh_packet packet, const char *from, uint32_t id,
                                 const char *expected)
{
    assert_int_equal(ltnc_mesh_parse_station(from, strlen(from), packet.from), LTNC_OK);
    packet.id = id;
    assert_reads(&packet, expected);
}

TEST(parity_agrees_with_the_firmware)
{
    static const struct {
        enum ltnc_mesh_profile profile;
        const char *text, *parity;
    } vectors[] = {
        {LTNC_MESH_CLASSIC, CHAT, "4309DC57A00FA99BD77D15C7887DEC78137D596C"},
        {LTNC_MESH_CLASSIC, LONG_BEACON, "304167DE1BDF7CC5D715880B36F4888951E06FA3"},
        {LTNC_MESH_CURRENT, PING, "DA7F25059C40BAFB99A2"},
        {LTNC_MESH_CURRENT, CHAT, "410DBC55D064C1B577DBA292997E"},
        {LTNC_MESH_CURRENT, LONG_BEACON, "64DD815ED205AB4AC6ED2E654046EBB865FE48FC"},
    };
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++) {
        const struct ltnc_mesh_packet packet = parsed(vectors[i].text);
        const size_t text_length = strlen(vectors[i].text);
        uint8_t air[LTNC_LORA_MAX_PAYLOAD];
        size_t length = 0;
        char parity[41];
        assert_int_equal(ltnc_mesh_encode(&packet, vectors[i].profile, air, sizeof air, &length),
                         LTNC_OK);
        assert_memory_equal(air, vectors[i].text, text_length);
        assert_int_equal(
            ltnc_hex_encode(air + text_length, length - text_length, parity, sizeof parity),
            LTNC_OK);
        assert_string_equal(parity, vectors[i].parity);
    }
}

static void damage(uint64_t *seed, const uint8_t *air, size_t length, size_t count, uint8_t *heard)
{
    memcpy(heard, air, length);
    while (count > 0) {
        const uint32_t at = random_below(seed, (uint32_t)length);
        if (heard[at] == air[at]) {
            heard[at] ^= (uint8_t)(1 + random_below(seed, 255));
            count--;
        }
    }
}

static void try_every_amount_of_damage(uint64_t *seed, enum ltnc_mesh_profile profile,
                                       size_t text_length)
{
    uint8_t text[LTNC_MESH_MAX_TEXT];
    uint8_t air[LTNC_LORA_MAX_PAYLOAD];
    uint8_t heard[LTNC_LORA_MAX_PAYLOAD];
    size_t length = 0;
    random_bytes(seed, text, text_length);
    assert_int_equal(ltnc_mesh_add_fec(profile, text, text_length, air, sizeof air, &length),
                     LTNC_OK);

    const size_t limit = (length - text_length) / 2;
    for (size_t wrong = 0; wrong <= limit + 3; wrong++) {
        struct ltnc_mesh_corrected corrected;
        damage(seed, air, length, wrong, heard);
        const enum ltnc_error error = ltnc_mesh_correct(heard, length, &corrected);
        assert_int_equal(error, wrong <= limit ? LTNC_OK : LTNC_E_UNCORRECTABLE);
        if (!error) {
            assert_int_equal(corrected.profile, profile);
            assert_int_equal(corrected.wrong_bytes, wrong);
            assert_int_equal(corrected.length, text_length);
            assert_memory_equal(corrected.text, text, text_length);
        }
    }
}

TEST(every_length_is_corrected_up_to_the_limit_and_rejected_beyond_it)
{
    uint64_t seed = 6;
    for (int profile = LTNC_MESH_CLASSIC; profile <= LTNC_MESH_CURRENT; profile++)
        for (size_t length = strlen("QC<AAAA:1"); length <= ltnc_mesh_max_text(profile); length++)
            try_every_amount_of_damage(&seed, profile, length);
}

TEST(a_correction_inside_the_unsent_padding_is_rejected)
{
    uint8_t air[LTNC_LORA_MAX_PAYLOAD];
    size_t length = 0;
    struct ltnc_mesh_corrected corrected;
    ltnc_mesh_add_fec(LTNC_MESH_CLASSIC, (const uint8_t *)CHAT, strlen(CHAT), air, sizeof air,
                      &length);
    memmove(air + strlen(CHAT) - 1, air + strlen(CHAT), 20);
    assert_int_equal(ltnc_mesh_correct(air, length - 1, &corrected), LTNC_E_UNCORRECTABLE);
}

TEST(lengths_that_no_code_has_are_refused)
{
    const uint8_t bytes[LTNC_LORA_MAX_PAYLOAD] = {0};
    uint8_t air[LTNC_LORA_MAX_PAYLOAD];
    size_t length = 0;
    struct ltnc_mesh_corrected corrected;
    assert_int_equal(ltnc_mesh_add_fec(LTNC_MESH_CLASSIC, bytes, 181, air, sizeof air, &length),
                     LTNC_E_TOO_LONG);
    assert_int_equal(ltnc_mesh_add_fec(LTNC_MESH_CURRENT, bytes, 231, air, sizeof air, &length),
                     LTNC_E_TOO_LONG);
    assert_int_equal(ltnc_mesh_add_fec(LTNC_MESH_CURRENT, bytes, 0, air, sizeof air, &length),
                     LTNC_E_EMPTY);
    assert_int_equal(ltnc_mesh_add_fec(LTNC_MESH_CURRENT, bytes, 20, air, 29, &length),
                     LTNC_E_NO_SPACE);
    assert_int_equal(ltnc_mesh_correct(bytes, 10, &corrected), LTNC_E_TRUNCATED);
    assert_int_equal(ltnc_mesh_correct(bytes, 251, &corrected), LTNC_E_TOO_LONG);
}

TEST(the_examples_of_the_specification_come_back_unchanged)
{
    static const char *const examples[] = {
        CHAT,
        BEACON,
        PING,
        "PU5EPX-11<PP5CRE-11:54,PONG test123",
        "QC<ABCDEF-1:123,A,B=C,D,E=FGH ",
        "QL<FIXMEE-1:1,A=,B ",
    };
    for (size_t i = 0; i < sizeof examples / sizeof *examples; i++) {
        const struct ltnc_mesh_packet packet = parsed(examples[i]);
        assert_reads(&packet, examples[i]);
    }
    const struct ltnc_mesh_packet ping = parsed(PING);
    assert_string_equal(ping.to, "PP5CRE-11");
    assert_string_equal(ping.from, "PU5EPX-11");
    assert_int_equal(ping.id, 21);
    assert_string_equal(ping.parameters, ",PING");
    assert_bytes_equal(ping.message, ping.message_length, "test123");
}

TEST(the_route_examples_of_the_specification_lack_the_id_that_it_requires)
{
    struct ltnc_mesh_packet packet;
    assert_int_equal(try_parse("PP5CRE-11<PU5EPX-11:RREQ", &packet), LTNC_E_MESH_ID);
    assert_int_equal(try_parse("PU5EPX-11<PP5CRE-11:RRSP >PP5ABC>PU5XYZ|PP5CRE-11>PU5ABC", &packet),
                     LTNC_E_MESH_ID);
}

TEST(typed_lines_need_only_a_destination)
{
    static const char *const lines[][2] = {
        {"QC Chat tonight 22:00 at repeater 147.000",
         "QC<PU5EPX-11:21 Chat tonight 22:00 at repeater 147.000"},
        {"PP5CRE-11:PING test123", PING},
        {"PP5CRE-11:RREQ test123", "PP5CRE-11<PU5EPX-11:21,RREQ test123"},
        {"pp5cre:c,s=Ab  a<b", "PP5CRE<PU5EPX-11:21,C,S=Ab  a<b"},
        {"ql", "QL<PU5EPX-11:21 "},
    };
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++) {
        const uint8_t *line = (const uint8_t *)lines[i][0];
        struct ltnc_mesh_packet packet;
        assert_false(ltnc_mesh_names_source(line, strlen(lines[i][0])));
        assert_int_equal(ltnc_mesh_parse_typed(line, strlen(lines[i][0]), &packet), LTNC_OK);
        assert_reads_as_sent(packet, "pu5epx-11", 21, lines[i][1]);
    }
}

TEST(loose_packets_are_tidied)
{
    static const char *const packets[][2] = {
        {"qc<abcdefg-99:999999", "QC<ABCDEFG-99:999999 "},
        {"AAAA<BBBB:ping,7,k2=v x", "AAAA<BBBB:7,PING,K2=v x"},
        {"AAAA<BBBB:7,A=1,AB,a=2, x", "AAAA<BBBB:7,AB,A=2 x"},
    };
    for (size_t i = 0; i < sizeof packets / sizeof *packets; i++) {
        const struct ltnc_mesh_packet packet = parsed(packets[i][0]);
        assert_reads(&packet, packets[i][1]);
    }
}

TEST(invalid_packets_are_refused_with_their_reason)
{
    static const struct {
        enum ltnc_error error;
        const char *texts[24];
    } table[] = {
        {LTNC_E_EMPTY, {""}},
        {LTNC_E_TOO_LONG, {LONG_BEACON LONG_BEACON}},
        {LTNC_E_MESH_HEADER,
         {"hello", "AAAA<BBBB", "AAAA:1", "AAAA:BBBB<1", "AAAA <BBBB:1", " AAAA<BBBB:1",
          "AAAA>BBBB:1"}},
        {LTNC_E_MESH_CALLSIGN,
         {"<BBBB:1", "AAAA<:1", "AAA<BBBB:1", "AAAA<BBB-1:1", "AAAAAAAA<BBBB:1",
          "AAAAAAA-111<BBBB:1", "QAAA<BBBB:1", "QX<BBBB:1", "QC-1<BBBB:1", "AAAA<QC:1",
          "AAAA-<BBBB:1", "AAAA-0<BBBB:1", "AAAA-01<BBBB:1", "AAAA-100<BBBB:1", "AAAA-1A<BBBB:1",
          "AAAA-1-2<BBBB:1", "AA/AA<BBBB:1", "AAAA<BBBB<CCCC:1"}},
        {LTNC_E_MESH_ID,
         {"QC<BBBB:", "QC<BBBB: 1", "QC<BBBB:A", "QC<BBBB:0", "QC<BBBB:01", "QC<BBBB:1000000",
          "QC<BBBB:4294967297", "QC<BBBB:1,2", "QC<BBBB:1A", "QC<BBBB:1,2A=B"}},
        {LTNC_E_MESH_PARAMETER,
         {"QC<BBBB:,1", "QC<BBBB:1,,A", "QC<BBBB:-1", "QC<BBBB:1,=A", "QC<BBBB:1,A-B",
          "QC<BBBB:1,A=B=C", "QC<BBBB:1,A=B:C", "QC<BBBB:1,A=B<C", "QC<BBBB:1,\xC3\xA9"}},
    };
    struct ltnc_mesh_packet packet;
    for (size_t i = 0; i < sizeof table / sizeof *table; i++)
        for (const char *const *text = table[i].texts; *text; text++)
            if (try_parse(*text, &packet) != table[i].error)
                fail_msg("\"%s\" gave: %s", *text, ltnc_strerror(try_parse(*text, &packet)));
}

TEST(nul_is_data_in_the_message_only)
{
    struct ltnc_mesh_packet packet;
    assert_int_equal(ltnc_mesh_parse((const uint8_t *)"QC<BBBB:1 a\0b", 13, &packet), LTNC_OK);
    assert_bytes_equal(packet.message, packet.message_length, "a\0b");
    assert_int_equal(ltnc_mesh_parse((const uint8_t *)"QC\0<BBBB:1", 10, &packet),
                     LTNC_E_MESH_CALLSIGN);
    assert_int_equal(ltnc_mesh_parse((const uint8_t *)"QC<BBBB:1,A=\0", 13, &packet),
                     LTNC_E_MESH_PARAMETER);
}

TEST(an_empty_value_differs_from_a_naked_key)
{
    const struct ltnc_mesh_packet packet = parsed("QC<AAAA:1,A=,B,CO");
    struct ltnc_mesh_parameter parameter;
    assert_true(ltnc_mesh_find(&packet, "A", &parameter));
    assert_non_null(parameter.value);
    assert_int_equal(parameter.value_length, 0);
    assert_true(ltnc_mesh_find(&packet, "B", &parameter));
    assert_null(parameter.value);
    assert_false(ltnc_mesh_has(&packet, "C"));
}

TEST(timestamps_count_from_march_2019)
{
    struct ltnc_mesh_packet packet = parsed("QC<AAAA:1,T=100.25");
    double unix_s = 0;
    assert_true(ltnc_mesh_get_time(&packet, &unix_s));
    assert_true(unix_s == 1552265562.25);
    assert_int_equal(ltnc_mesh_set_time(&packet, 0), LTNC_E_RANGE);
    assert_int_equal(ltnc_mesh_set_time(&packet, 1552265469.9), LTNC_OK);
    assert_reads(&packet, "QC<AAAA:1,T=7 ");
    packet = parsed("QC<AAAA:1,T=7pm");
    assert_false(ltnc_mesh_get_time(&packet, &unix_s));
}

TEST(a_relay_adds_one_r_and_keeps_every_other_parameter)
{
    struct ltnc_mesh_packet packet = parsed("QC<AAAA:1,S=a+/b,T=1.5,X=,RREQ hi");
    for (int hop = 0; hop < 2; hop++)
        assert_int_equal(ltnc_mesh_mark_relayed(&packet, LTNC_MESH_CURRENT, "BBBB", -50), LTNC_OK);
    assert_reads(&packet, "QC<AAAA:1,S=a+/b,T=1.5,X=,RREQ,R hi");
}

static void assert_route_reads(enum ltnc_mesh_profile profile, const char *expected)
{
    struct ltnc_mesh_packet request = parsed("PP5CRE-11<PU5EPX-11:1,RREQ");
    struct ltnc_mesh_packet response;
    ltnc_mesh_mark_relayed(&request, profile, "PP5ABC", -60);
    ltnc_mesh_mark_relayed(&request, profile, "PU5XYZ", -101);
    ltnc_mesh_route_response(&request, profile, "PP5CRE-11", -7, &response);
    ltnc_mesh_mark_relayed(&response, profile, "PU5ABC", 0);
    assert_reads_as_sent(response, "PP5CRE-11", 2, expected);
}

TEST(a_route_lists_its_hops_as_each_firmware_does)
{
    assert_route_reads(LTNC_MESH_CLASSIC,
                       "PU5EPX-11<PP5CRE-11:2,RRSP,R >PP5ABC>PU5XYZ|PP5CRE-11>PU5ABC");
    assert_route_reads(
        LTNC_MESH_CURRENT,
        "PU5EPX-11<PP5CRE-11:2,RRSP,R PP5ABC -60 PU5XYZ -101 *PP5CRE-11 -7 PU5ABC 0");
}

TEST(answers_are_worded_as_each_firmware_words_them)
{
    const struct ltnc_mesh_packet ping = parsed(PING);
    struct ltnc_mesh_packet answer;
    ltnc_mesh_pong(&ping, &answer);
    assert_reads_as_sent(answer, "PP5CRE-11", 54, "PU5EPX-11<PP5CRE-11:54,PONG test123");
    assert_int_equal(ltnc_mesh_confirmed_id(&answer), 0);
    ltnc_mesh_confirmation(&ping, LTNC_MESH_CLASSIC, &answer);
    assert_reads_as_sent(answer, "PP5CRE-11", 5, "PU5EPX-11<PP5CRE-11:5,CO confirm #21");
    assert_int_equal(ltnc_mesh_confirmed_id(&answer), 21);
    ltnc_mesh_confirmation(&ping, LTNC_MESH_CURRENT, &answer);
    assert_reads_as_sent(answer, "PP5CRE-11", 5, "PU5EPX-11<PP5CRE-11:5,CO confirm 21");
    assert_int_equal(ltnc_mesh_confirmed_id(&answer), 21);
}

/* The key and the signature were worked out with Python's hashlib and hmac. */
TEST(a_signature_survives_relaying_but_not_tampering)
{
    char key[LTNC_MESH_KEY_SIZE];
    ltnc_mesh_derive_key("abracadabra", 11, key);
    assert_string_equal(key, "9b801f436eeb78055b4d77d9773bbae5");

    struct ltnc_mesh_packet packet = parsed("BBBB<AAAA:23 Ola");
    assert_int_equal(ltnc_mesh_verify(&packet, key), LTNC_E_UNSIGNED);
    assert_int_equal(ltnc_mesh_sign(&packet, key), LTNC_OK);
    assert_reads(&packet, "BBBB<AAAA:23,H=10d872720ebe Ola");
    ltnc_mesh_mark_relayed(&packet, LTNC_MESH_CURRENT, "CCCC", -50);
    assert_int_equal(ltnc_mesh_verify(&packet, key), LTNC_OK);

    static const char *const forged[] = {
        "BBBC<AAAA:23,H=10d872720ebe Ola",
        "BBBB<AAAB:23,H=10d872720ebe Ola",
        "BBBB<AAAA:24,H=10d872720ebe Ola",
        "BBBB<AAAA:23,H=10d872720ebe Ole",
        "BBBB<AAAA:23,H=10d872720ebe0 Ola",
        "BBBB<AAAA:23,H= Ola",
        "BBBB<AAAA:23,H Ola",
    };
    for (size_t i = 0; i < sizeof forged / sizeof *forged; i++) {
        packet = parsed(forged[i]);
        assert_int_equal(ltnc_mesh_verify(&packet, key), LTNC_E_SIGNATURE);
    }

    packet = parsed("BBBB<AAAA:23,RREQ");
    assert_int_equal(ltnc_mesh_sign(&packet, key), LTNC_OK);
    assert_false(ltnc_mesh_has(&packet, "H"));
    assert_int_equal(ltnc_mesh_verify(&packet, key), LTNC_OK);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(parity_agrees_with_the_firmware),
        cmocka_unit_test(every_length_is_corrected_up_to_the_limit_and_rejected_beyond_it),
        cmocka_unit_test(a_correction_inside_the_unsent_padding_is_rejected),
        cmocka_unit_test(lengths_that_no_code_has_are_refused),
        cmocka_unit_test(the_examples_of_the_specification_come_back_unchanged),
        cmocka_unit_test(the_route_examples_of_the_specification_lack_the_id_that_it_requires),
        cmocka_unit_test(typed_lines_need_only_a_destination),
        cmocka_unit_test(loose_packets_are_tidied),
        cmocka_unit_test(invalid_packets_are_refused_with_their_reason),
        cmocka_unit_test(nul_is_data_in_the_message_only),
        cmocka_unit_test(an_empty_value_differs_from_a_naked_key),
        cmocka_unit_test(timestamps_count_from_march_2019),
        cmocka_unit_test(a_relay_adds_one_r_and_keeps_every_other_parameter),
        cmocka_unit_test(a_route_lists_its_hops_as_each_firmware_does),
        cmocka_unit_test(answers_are_worded_as_each_firmware_words_them),
        cmocka_unit_test(a_signature_survives_relaying_but_not_tampering),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
