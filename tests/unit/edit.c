#include "config/edit.h"
#include "../codec/check.h"
#include "config/encoding.h"
#include "config/keys.h"
#include "config/source.h"

#include <stdlib.h>

static const struct edit_place station = {"station", 0}, second_port = {"ports", 1};

static void assert_edited(char *text, const char *expected)
{
    config_t tree;
    struct problem problem;
    config_init(&tree);
    assert_string_equal(text, expected);
    assert_true(source_parse(text, strlen(text), &tree, &problem));
    config_destroy(&tree);
    free(text);
}

TEST(a_value_changes_and_all_around_it_stays)
{
    assert_edited(
        edit_set(strdup("# callsign = x;\nSTATION: { /* } */ Callsign=“N0CALL” // me\n}\n"),
                 station, "callsign", "N1CALL", false),
        "# callsign = x;\nSTATION: { /* } */ Callsign=\"N1CALL\"; // me\n}\n");
    assert_edited(
        edit_set(strdup("ports = [{ a = 1 }; { path = [\"a\", \"b\"], a = \"x\" \"y\"; }]\n"),
                 second_port, "a", "-1.5", false),
        "ports = [{ a = 1 }; { path = [\"a\", \"b\"], a = -1.5; }]\n");
}

TEST(a_new_key_is_laid_out_like_its_neighbours)
{
    assert_edited(edit_set(strdup("station = { a = 1 };\n"), station, "b", "2", true),
                  "station = { a = 1; b = \"2\"; };\n");
    assert_edited(edit_set(strdup("station =\n  { a = 1; # one\n  };\n"), station, "b", "2", false),
                  "station =\n  { a = 1; # one\n    b = 2;\n  };\n");
    assert_edited(edit_set(strdup("station = {\n\ta = 1\n};\n"), station, "b", "true", false),
                  "station = {\n\ta = 1;\n\tb = true;\n};\n");
    assert_edited(edit_set(strdup("# Mine\nports = ();\n"), station, "b", "2", false),
                  "# Mine\nstation = { b = 2; };\nports = ();\n");
}

TEST(a_key_goes_and_its_comment_stays)
{
    assert_edited(
        edit_set(strdup("station = {\n  a = 1;\n  b = 2; # two\n};\n"), station, "a", NULL, false),
        "station = {\n  b = 2; # two\n};\n");
    assert_edited(edit_set(strdup("station = {\n  b = 2; # two\n};\n"), station, "b", NULL, false),
                  "station = {\n  # two\n};\n");
}

TEST(ports_come_and_go)
{
    assert_edited(edit_add_entry(strdup("ports = { a = 1; };\n"), "ports", "x"),
                  "ports = ( { a = 1; }, { type = \"x\"; } );\n");
    assert_edited(edit_add_entry(strdup("ports = (\n  { a = 1; } # one\n);\n"), "ports", "x"),
                  "ports = (\n  { a = 1; }, # one\n  { type = \"x\"; }\n);\n");
    assert_edited(
        edit_comment_out(strdup("ports = ( {},\n  { a = 1; /*\n    */ }, {} );\n"), second_port),
        "ports = ( {},\n  # { a = 1; /*\n    # */ },\n {} );\n");
}

TEST(whatever_is_typed_stays_one_value)
{
    static const char *const pieces[] = {"\"", "\\", ";", "}",     "#",  "/*",
                                         "*/", "”",  "“", "'",     " ",  "=",
                                         "a",  "1",  ",", "\\x41", "%s", "@include"};
    uint64_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        char value[128] = "";
        for (uint32_t left = 1 + random_below(&seed, 8); left > 0; left--)
            strcat(value, pieces[random_below(&seed, sizeof pieces / sizeof *pieces)]); /* NOLINT */
        char *text = edit_set(strdup("station = { a = 1 b = “x”; c = \"y\" };\n"), station,
                              round % 2 ? "a" : "d", value, round % 3);
        config_t tree;
        struct problem problem;
        config_init(&tree);
        assert_true(source_parse(text, strlen(text), &tree, &problem));
        const config_setting_t *group = setting_member(tree.root, "station");
        assert_int_equal(config_setting_length(tree.root), 1);
        assert_int_equal(config_setting_length(group), round % 2 ? 3 : 4);
        assert_string_equal(config_setting_get_string(setting_member(group, round % 2 ? "a" : "d")),
                            value);
        assert_string_equal(config_setting_get_string(setting_member(group, "b")), "x");
        config_destroy(&tree);
        free(text);
    }
}

TEST(a_file_keeps_its_line_ends_and_its_bytes)
{
    static const char *const files[] = {"a = 1;", "a = \"\xE9\";\n\n",
                                        "\xEF\xBB\xBF"
                                        "a = 1;\r\n"};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        char *plain = encoding_to_plain(files[i], strlen(files[i]));
        assert_edited(encoding_like(plain, files[i], strlen(files[i])), files[i]);
        free(plain);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_value_changes_and_all_around_it_stays),
        cmocka_unit_test(a_new_key_is_laid_out_like_its_neighbours),
        cmocka_unit_test(a_key_goes_and_its_comment_stays),
        cmocka_unit_test(ports_come_and_go),
        cmocka_unit_test(whatever_is_typed_stays_one_value),
        cmocka_unit_test(a_file_keeps_its_line_ends_and_its_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
