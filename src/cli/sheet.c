#include "cli/sheet.h"

#include "base/text.h"
#include "cli/members.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    VALUE_COLUMN = 17,
    LINE_WIDTH = 80,
    MAX_COLUMNS = 12,
    COLUMN_GAP = 2,
};

struct column {
    const char *key;
    size_t width;
    bool is_numeric;
};

struct table_layout {
    struct column columns[MAX_COLUMNS];
    size_t count;
};

bool sheet_label_fits(const char *label)
{
    return shown_width(label) + strlen("   ") <= VALUE_COLUMN;
}

size_t sheet_label(const char *label)
{
    const size_t used = show(STYLE_FAINT, "  %s ", label);
    show_padding(used, VALUE_COLUMN);
    return used > VALUE_COLUMN ? used : VALUE_COLUMN;
}

void sheet_row(const char *label, enum style style, const char *format, ...)
{
    char text[2 * WORDS_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    sheet_label(label);
    show(style, "%s", text);
    putchar('\n');
}

static struct words heading_of(const char *key)
{
    struct words heading = words_for_key(strcmp(key, "age_s") == 0 ? "last" : key);
    text_capitalise(heading.text);
    return heading;
}

static void make_room(struct table_layout *layout, const char *key, json_t *value)
{
    const size_t width = shown_width(words_for_value(key, value).text);
    size_t i = 0;
    while (i < layout->count && strcmp(layout->columns[i].key, key) != 0)
        i++;
    if (width == 0 || i == MAX_COLUMNS)
        return;
    if (i == layout->count)
        layout->columns[layout->count++] =
            (struct column){key, shown_width(heading_of(key).text), json_is_number(value) && i > 0};
    if (width > layout->columns[i].width)
        layout->columns[i].width = width;
}

/* The headings, if `row` is NULL. Padding is owed until text follows, so no line ends in spaces. */
static void show_line(const struct table_layout *layout, const json_t *row)
{
    size_t owed = 0;
    for (size_t i = 0; i < layout->count; i++) {
        const struct column *column = &layout->columns[i];
        const struct words cell =
            row ? words_for_member(row, column->key) : heading_of(column->key);
        const size_t spare = column->width - shown_width(cell.text);
        if (*cell.text) {
            show_padding(0, owed + (column->is_numeric ? spare : 0));
            show(row ? STYLE_PLAIN : STYLE_FAINT, "%s", cell.text);
            owed = column->is_numeric ? 0 : spare;
        } else {
            owed += spare;
        }
        owed += COLUMN_GAP;
    }
    putchar('\n');
}

static void show_table(const char *label, const json_t *rows, size_t row_limit)
{
    const size_t count = json_array_size(rows) < row_limit ? json_array_size(rows) : row_limit;
    struct table_layout layout = {0};
    for (size_t i = 0; i < count; i++) {
        const char *key = NULL;
        json_t *value = NULL;
        json_object_foreach (json_array_get(rows, i), key, value)
            make_room(&layout, key, value);
    }

    sheet_label(label);
    if (!sheet_label_fits(label)) {
        putchar('\n');
        sheet_label("");
    }
    show_line(&layout, NULL);
    for (size_t i = 0; i < count; i++) {
        sheet_label("");
        show_line(&layout, json_array_get(rows, i));
    }
    if (count < json_array_size(rows))
        sheet_row("", STYLE_FAINT, "and %zu more, which --all shows",
                  json_array_size(rows) - count);
}

/* Breaks lines between members, never inside one. */
static void show_object(const char *label, json_t *object)
{
    size_t used = 0;
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (object, key, value) {
        const struct words name = words_for_key(key);
        const struct words words = words_for_value(key, value);
        if (!*words.text)
            continue;
        if (used == 0) {
            used = sheet_label(label);
        } else if (used + shown_width(name.text) + shown_width(words.text) + strlen(",  ,") <=
                   LINE_WIDTH) {
            used += show(STYLE_PLAIN, ", ");
        } else {
            puts(",");
            used = sheet_label("");
        }
        used += show(STYLE_PLAIN, "%s %s", name.text, words.text);
    }
    if (used > 0)
        putchar('\n');
}

void sheet_member(const char *key, json_t *value, size_t row_limit)
{
    const struct words label = words_for_key(key);
    const struct words words = words_for_value(key, value);
    if (json_is_object(json_array_get(value, 0)))
        show_table(label.text, value, row_limit);
    else if (json_is_object(value))
        show_object(label.text, value);
    else if (*words.text)
        sheet_row(label.text, strcmp(key, "problem") == 0 ? STYLE_BAD : STYLE_PLAIN, "%s",
                  words.text);
}
