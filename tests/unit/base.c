#include "../codec/check.h"

#include "base/meter.h"
#include "base/table.h"
#include "base/text.h"

#include <math.h>
#include <string.h>

TEST(escaped_text_cannot_move_a_terminal)
{
    static const char *const pairs[][2] = {
        {"caf\u00E9 \U0001F4E1", "caf\u00E9 \U0001F4E1"},
        {"\x1B[2J\r\n", "<0x1b>[2J<0x0d><0x0a>"},
        {"\xC2\x9B", "<0xc2><0x9b>"},
        {"\xC0\xAF\xED\xA0\x80", "<0xc0><0xaf><0xed><0xa0><0x80>"},
        {"cut \xE2\x82", "cut <0xe2><0x82>"},
    };
    char out[64];
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++)
        assert_string_equal(text_escape(out, sizeof out, pairs[i][0], strlen(pairs[i][0])),
                            pairs[i][1]);
    assert_string_equal(text_escape(out, 3, "a\u00E9", 3), "a");
}

TEST(a_table_forgets_the_oldest_and_the_expired)
{
    struct table *table = table_create(2, sizeof(int), 100);
    *(int *)table_put(table, "a", 0) = 1;
    *(int *)table_put(table, "b", 1) = 2;
    assert_int_equal(*(int *)table_put(table, "a", 2), 1);
    assert_int_equal(*(int *)table_put(table, "c", 50), 0);
    assert_null(table_get(table, "b", 50));
    assert_string_equal(table_key(table_newest(table, 50)), "c");
    assert_non_null(table_get(table, "a", 101));
    assert_null(table_get(table, "a", 103));
    assert_int_equal(table_count(table, 103), 1);
    table_destroy(table);
}

TEST(a_meter_tells_of_the_last_seconds_only)
{
    struct meter all = {0}, some = {0};
    for (int second = 100; second < 200; second++)
        meter_add(&all, 50, second + 0.5);
    meter_reach(&some, 100, 199);
    meter_reach(&some, 100, 199.5);
    assert_in_range(meter_per_s(&all, 199.99), 50, 50);
    assert_in_range(100 * meter_share(&some, &all, 199.99), 20, 20);
    assert_int_equal(meter_recent(&all, 209), 0);
    assert_true(isnan(meter_share(&some, &all, 209)));
    assert_int_equal(all.total, 5000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(escaped_text_cannot_move_a_terminal),
        cmocka_unit_test(a_meter_tells_of_the_last_seconds_only),
        cmocka_unit_test(a_table_forgets_the_oldest_and_the_expired),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
