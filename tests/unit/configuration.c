#include "../codec/check.h"

#include "base/text.h"
#include "config/callsign.h"
#include "config/source.h"
#include "daemon/configuration.h"

#include <string.h>

#define RADIO(keys) "radios = ( { device = \"/dev/a\"; " keys " } );\n"
#define PORTS(entries) RADIO("frequency = 915;") "ports = ( " entries " );"

static void assert_means_868_at_sf9(const char *bytes, size_t length)
{
    struct problem problem;
    struct configuration *configuration = configuration_parse(bytes, length, &problem);
    assert_string_equal(problem.text, "");
    assert_int_equal(configuration->radios[0].rf.frequency_hz, 868000000);
    assert_int_equal(configuration->radios[0].rf.spreading_factor, 9);
    configuration_free(configuration);
}

TEST(what_people_type_means_what_they_meant)
{
    static const char *const texts[] = {
        RADIO("frequency = 868; spreading_factor = 9.0;"),
        RADIO("frequency = \"868.0 MHz\"; spreading_factor = 009; crc = Yes;"),
        RADIO("Frequency: 868., SPREADING_FACTOR = 0x9 link = RAW"),
        RADIO("frequency =\u00A0868; spreading_factor = 9; link = \u201Craw\u201D; /* \" */"),
        "\xEF\xBB\xBFradios = (\r\n{ device = \"/dev/a\"; # it's \"here\r\nfrequency = 868;\r"
        "spreading_factor = 9; }, ); // no newline",
        "radios = [ { device = \"/dev/a\";; frequency = 868; spreading_factor = 9; }; ];;",
        RADIO("frequency = 868MHz; spreading_factor = 9; duty_cycle = 1%; baud = auto;"
              "holdoff = \"Auto\";"),
        RADIO("frequency\u00A0=\u202F868;\u3000spreading\u00AD_factor\u200B = 9\uFF1B"),
        RADIO("frequency\xA0= 868; spreading_factor = 9; link = \x93raw\x94; # caf\xE9\n"),
        RADIO("frequency = '868'; spreading_factor = \u20189\u2019; link = \u00ABraw\u00BB;"),
        RADIO("link = \"raw\u201D; name = \"a\"; frequency = \"868\u00A0MHz\u200E\";"
              "spreading_factor = \u201E9\u201C;"),
        RADIO(
            "frequency = 868; spreading_factor = 9; link = flavor1; network = A; role = simplex;"),
        "radios = { device = \"/dev/a\"; frequency = 868; spreading_factor = 9; };\x1A",
    };
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
        assert_means_868_at_sf9(texts[i], strlen(texts[i]));
}

TEST(pasted_values_are_read_as_they_look)
{
    static const char text[] =
        "station = { callsign = \"\u200Bn\u00D8call\u20131\u00A0\";\n"
        "  latitude = \"\u221233.9\"; longitude = \u221275.2\u00B0; };\n"
        "state_directory = \"/a\u2013b\u2060\";\n"
        "radios = ( { device = \"\u202A/dev/serial/by\u2011id/a\u202C\u00A0\"; frequency = 915; } "
        ");";
    struct problem problem;
    struct configuration *configuration = configuration_parse(text, strlen(text), &problem);
    assert_string_equal(problem.text, "");
    const struct station *station = &configuration->station;
    assert_string_equal(station->callsign, "N0CALL-1");
    assert_true(station->latitude_deg == -33.9 && station->longitude_deg == -75.2);
    assert_string_equal(station->state_directory, "/a\u2013b\u2060");
    assert_string_equal(configuration->radios[0].modem.device, "/dev/serial/by-id/a");
    configuration_free(configuration);
}

TEST(a_path_is_mended_only_where_that_leads_somewhere)
{
    static const char *const cases[][2] = {
        {"/tmp\u200B\u00A0", "/tmp"},
        {"\u202A/no/such\u202C", "/no/such"},
        {"/no/caf\xE9\u00A0", "/no/caf\xE9\u00A0"},
        {"/dev/shm/a\u2013b", "/dev/shm/a\u2013b"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char text[200];
        struct problem problem;
        text_format(text, sizeof text, "state_directory = \"%s\";" RADIO("frequency = 915;"),
                    cases[i][0]);
        struct configuration *configuration = configuration_parse(text, strlen(text), &problem);
        assert_string_equal(configuration->station.state_directory, cases[i][1]);
        configuration_free(configuration);
    }
}

TEST(a_hat_may_be_named_as_meshtasticd_does)
{
    static const char text[] =
        "radios = { board = dragino; device = spidev0.1; gpio_chip = 4; frequency = 915; };";
    struct problem problem;
    struct configuration *configuration = configuration_parse(text, strlen(text), &problem);
    assert_string_equal(problem.text, "");
    assert_string_equal(configuration->radios->modem.device, "/dev/spidev0.1");
    assert_string_equal(configuration->radios->modem.wiring.gpio_chip, "/dev/gpiochip4");
    configuration_free(configuration);
}

TEST(an_ssid_of_0_is_no_ssid)
{
    static const char text[] = "station = { callsign = \"n\xD8"
                               "call-0\"; };" RADIO("frequency = 915;");
    struct problem problem;
    struct configuration *configuration = configuration_parse(text, strlen(text), &problem);
    assert_string_equal(configuration->station.callsign, "N0CALL");
    assert_true(callsign_equal("n0call-0", "N0CALL") && !callsign_equal("N0CALL-10", "N0CALL-1"));
    configuration_free(configuration);
}

TEST(free_text_keeps_its_bytes_unless_only_plain_ones_fit)
{
    static const struct {
        const char *typed, *meant;
        struct key key;
    } cases[] = {
        {"\"a \u201Cb\u201D; \u2013 # c\"", "a \u201Cb\u201D; \u2013 # c", {.type = KEY_TEXT}},
        {"\"\U0001F469\u200D\U0001F4BB\"", "\U0001F469\u200D\U0001F4BB", {.type = KEY_TEXT}},
        {"'Bob's \"shack\"'", "Bob's \"shack\"", {.type = KEY_TEXT}},
        {"\"caf\xE9 \x80\"", "caf\xE9 \x80", {.type = KEY_TEXT, .max = 6}},
        {"\"JO20\u2013roof\u00A0\uFEFF\"", "JO20\u2013roof\u00A0\uFEFF", {.type = KEY_TEXT}},
        {"\"JO20\u2013roof\"", "JO20-roof", {.type = KEY_TEXT, .max = 9}},
        {"\"r/40/\u201375\u200B\"", "r/40/-75", {.type = KEY_CODE}},
        {"\"a\xE9\u2212\u200Bb\"", "a\xE9\u2212\u200Bb", {.type = KEY_TEXT, .secret = true}},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char source[80], text[40];
        struct key keys[] = {cases[i].key, {0}};
        keys->name = "text";
        keys->size = sizeof text;
        struct problem problem;
        config_t tree;
        config_init(&tree);
        text_format(source, sizeof source, "text = %s;", cases[i].typed);
        assert_true(source_parse(source, strlen(source), &tree, &problem));
        assert_true(keys_read(tree.root, keys, text, &problem));
        assert_string_equal(text, cases[i].meant);
        config_destroy(&tree);
    }
}

TEST(utf16_reads_in_either_byte_order_with_or_without_a_mark)
{
    static const char text[] = RADIO("frequency = 868; spreading_factor = 9;");
    for (size_t big = 0; big <= 1; big++) {
        char wide[2 * sizeof text] = {0};
        wide[big] = '\xFF';
        wide[1 - big] = '\xFE';
        for (size_t i = 0; text[i]; i++)
            wide[2 + 2 * i + big] = text[i];
        assert_means_868_at_sf9(wide, sizeof wide);
        assert_means_868_at_sf9(wide + 2, sizeof wide - 2);
    }
}

TEST(each_mistake_gets_its_line_and_its_remedy)
{
    static const struct {
        const char *text;
        unsigned line;
        const char *words;
    } cases[] = {
        {"", 0, "there is no radio"},
        {"radio = ();", 1, "Did you mean \"radios\"?"},
        {RADIO(""), 1, "needs a frequency"},
        {RADIO("\nfreq = 868;"), 2, "Did you mean \"frequency\"?"},
        {RADIO("sf = 9;"), 1, "Did you mean \"spreading_factor\"?"},
        {RADIO("\n\nfrequency = 868,1;"), 3, "decimal point"},
        {RADIO("frequency = 868 MHz;"), 1, "Numbers take no unit"},
        {RADIO("frequency = 868000000;"), 1, "reads as Hz. Write frequency = 868;"},
        {RADIO("frequency = 433775;"), 1, "reads as kHz. Write frequency = 433.775;"},
        {RADIO("frequency = 0.915GHz;"), 1, "Write frequency = 915;"},
        {RADIO("link = aprs438; downlink_frequency = 434425000;"), 1,
         "Write downlink_frequency = 434.425;"},
        {RADIO("frequency = 9150;"), 1, "MHz, not 9150"},
        {RADIO("\nfr\u0435quency = 868;"), 2, "(U+0435) is not ASCII"},
        {RADIO("frequency = 868\n\u2022 power = 1;"), 2, "(U+2022) is not ASCII"},
        {RADIO("frequency = 868; \x1B[0m"), 1, "control character 0x1B"},
        {RADIO("link = \"r\u0430w\";"), 1, "(U+0430) is not ASCII"},
        {"station = { callsign = \"N0C\u0410LL\"; };", 1, "(U+0410) is not ASCII"},
        {RADIO("frequency = 4294968164;"), 1, "not 4294968164"},
        {RADIO("frequency = nan;"), 1, "not nan"},
        {RADIO("frequency = 868;\nFREQUENCY = 915;"), 2, "already set on line 1"},
        {RADIO("frequency = 868;\nfrequency = 915;"), 2, "set twice"},
        {RADIO("frequency = 868; spreading_factor = 7.5;"), 1, "whole number"},
        {RADIO("frequency = 868; bandwidth = 125000;"), 1, "Write bandwidth = 125;"},
        {RADIO("frequency = 868; bandwidth = 300;"), 1, "812.5 kHz, not 300"},
        {RADIO("frequency = 868;\nbandwidth = 62.5;"), 2, "\"kiss-modem\""},
        {RADIO("frequency = 868; fast_baud = 250000;"), 1, "must be 230400"},
        {RADIO("frequency = 868;\nnode = 1;"), 2, "a key of link \"flavor1\""},
        {RADIO("link = \"flavour1\";"), 1, "Did you mean \"flavor1\"?"},
        {RADIO("frequency = 868; link = \"flavor1\";"), 1, "needs a network ID"},
        {RADIO("frequency = 868; link = \"flavor2\"; network = \"cq\";"), 1, "means everyone"},
        {RADIO("frequency = 868; link = flavor1; network = A; default_peer = \"B:1\";"), 1,
         "Use flavor2"},
        {RADIO("frequency = 868; name = \"../x\";"), 1, "a name takes letters"},
        {"radios = ( { device = /dev/a; } );", 1, "needs double quotes"},
        {"radios = ( { device = \"/dev/a; }\n);", 1, "closing quote"},
        {"radios = ( { device = \"a\\nb\"; } );", 1, "control characters"},
        {"radios = ( { frequency = 868; } );", 1, "device is missing"},
        {"radios = ( \"/dev/a\" );", 1, "in braces"},
        {"radios = ( { }\n{ } );", 2, "comma is missing"},
        {"radios = (\n{\n\n", 2, "the { on line 2 needs its } before the file ends"},
        {"radios = ( { a = 1;\n);", 2, "the { on line 1 needs its } first"},
        {"radios = ( { };\nports = ();", 2, "the ( on line 1 needs its ) before this key"},
        {"radios = ( device = \"a\"; );", 1, "goes in braces"},
        {"radios = { { } };", 1, "A list goes in ( )"},
        {"radios = (); );", 1, "never opened"},
        {"radios = ((((((((((", 1, "too deeply"},
        {"[station]", 1, "expected a key and ="},
        {RADIO("link = lor,mador;"), 1, "expected key = value"},
        {RADIO("frequency = ;"), 1, "value is missing"},
        {RADIO("frequency = 868;") "/* ports = ();", 2, "never closed"},
        {"callsign = \"N0CALL\";", 1, "belongs in the station"},
        {PORTS("{ type = kiss; port = 8001; }"), 2, "here are type, radios, name, pty, listen,"},
        {PORTS("{ type = kiss; radios = [\"a\" \"b\"]; }"), 2, "comma is missing"},
        {"@include \"/\"", 1, "not supported"},
        {"station = { latitude = 50; };", 1, "both latitude and longitude"},
        {"station = { callsign = \"N0 CALL\"; };", 1, "letters and digits"},
        {PORTS("{ listen = 8001; }"), 2, "type is missing"},
        {PORTS("{ server = \"x\"; }"), 2, "type is missing"},
        {PORTS("{ type = kiss; listen = \"pi.local:8001\"; }"), 2, "numeric address"},
        {PORTS("{ type = kiss; listen = 80001; }"), 2, "1 to 65535"},
        {PORTS("{ type = kiss; },\n{ type = kiss; listen = \"[::]:8001\"; }"), 3,
         "in use by the port on line 2"},
        {PORTS("{ type = kiss; announce = true; }"), 2, "other computers can reach"},
        {PORTS("{ type = console; }"), 2, "no radio suits"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct problem problem;
        const bool refused = !configuration_parse(cases[i].text, strlen(cases[i].text), &problem);
        if (!refused || !strstr(problem.text, cases[i].words) || problem.line != cases[i].line)
            fail_msg("%s\ngave line %u: %s", cases[i].text, problem.line, problem.text);
    }
}

TEST(an_endless_file_is_refused_at_its_limit)
{
    struct problem problem;
    assert_null(configuration_load("/dev/zero", &problem));
    assert_non_null(strstr(problem.text, "the limit is 64 KB"));
}

TEST(what_is_left_out_gets_its_default)
{
    static const char text[] = PORTS("{ type = kiss; }, { type = kiss; pty = \"/x\"; }");
    char address[ADDRESS_TEXT_SIZE];
    struct problem problem;
    struct configuration *configuration = configuration_parse(text, strlen(text), &problem);
    const struct ltnc_lora *rf = &configuration->radios[0].rf;
    assert_true(rf->spreading_factor == 7 && rf->bandwidth_hz == 500000 && rf->power_dbm == 22);
    assert_true(rf->tx_preamble_symbols == 12 && rf->rx_preamble_symbols == 15);
    assert_true(configuration->radios[0].modem.probe_interval_s == 30);
    assert_string_equal(address_format(&configuration->ports[0].endpoint.listen, address),
                        "127.0.0.1:8001");
    assert_string_equal(configuration->ports[1].name, "kiss2");
    assert_false(address_is_set(&configuration->ports[1].endpoint.listen));
    configuration_free(configuration);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_people_type_means_what_they_meant),
        cmocka_unit_test(pasted_values_are_read_as_they_look),
        cmocka_unit_test(a_path_is_mended_only_where_that_leads_somewhere),
        cmocka_unit_test(a_hat_may_be_named_as_meshtasticd_does),
        cmocka_unit_test(an_ssid_of_0_is_no_ssid),
        cmocka_unit_test(free_text_keeps_its_bytes_unless_only_plain_ones_fit),
        cmocka_unit_test(utf16_reads_in_either_byte_order_with_or_without_a_mark),
        cmocka_unit_test(each_mistake_gets_its_line_and_its_remedy),
        cmocka_unit_test(an_endless_file_is_refused_at_its_limit),
        cmocka_unit_test(what_is_left_out_gets_its_default),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
