#include "cli/members.h"

#include "base/json.h"
#include "base/text.h"
#include "codec/cursor.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

const char *text_or(const json_t *object, const char *key, const char *fallback)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : fallback;
}

double number_of(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : (double)NAN;
}

struct words words_for_duration(double seconds)
{
    static const struct span {
        double seconds;
        const char *name;
    } spans[] = {{86400, "d"}, {3600, "h"}, {60, "min"}, {1, "s"}};
    struct words words = {""};
    for (const struct span *span = spans; span->seconds > 1; span++) {
        if (seconds < span->seconds)
            continue;
        const double rest = floor(fmod(seconds, span->seconds) / span[1].seconds);
        text_format(words.text, WORDS_SIZE, "%.0f %s", floor(seconds / span->seconds), span->name);
        if (rest > 0)
            text_append(words.text, WORDS_SIZE, " %.0f %s", rest, span[1].name);
        return words;
    }
    if (seconds > 0 && seconds < 0.9995)
        text_format(words.text, WORDS_SIZE, "%.3g ms", seconds * 1000);
    else
        text_format(words.text, WORDS_SIZE, "%.3g s", seconds);
    return words;
}

struct words words_for_count(double count, const char *noun)
{
    struct words words;
    text_format(words.text, WORDS_SIZE, "%.0f %s%s", count, noun, count == 1 ? "" : "s");
    return words;
}

static const struct unit {
    const char *suffix;
    const char *symbol;
    double step; /* values are rounded to this */
} units[] = {
    {"_dbm", " dBm", 1},     {"_db", " dB", 0.1}, {"_hz", " Hz", 1},     {"_km", " km", 0.1},
    {"_m", " m", 1},         {"_deg", "°", 1e-4}, {"_ms", " ms", 0.1},   {"_percent", "%", 0.01},
    {"_bytes_s", " B/s", 1}, {"_bytes", " B", 1}, {"_m_s", " m/s", 0.1}, {"_s", " s", 1},
    {"", "", 1e-3},
};

static bool ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

static const struct unit *unit_of(const char *key)
{
    const struct unit *unit = units;
    while (!ends_with(key, unit->suffix))
        unit++;
    return unit;
}

struct words words_for_key(const char *key)
{
    struct words words;
    text_format(words.text, WORDS_SIZE, "%.*s", (int)(strlen(key) - strlen(unit_of(key)->suffix)),
                key);
    for (char *underscore; (underscore = strchr(words.text, '_'));)
        *underscore = ' ';
    return words;
}

static struct words words_for_number(const char *key, double number)
{
    const struct unit *unit = unit_of(key);
    const double rounded = round(number / unit->step) * unit->step + 0.0; /* never "-0" */
    struct words words;
    if (strcmp(unit->suffix, "_s") == 0)
        words = words_for_duration(rounded);
    else if (ends_with(key, "size_bytes") && number >= 1e6)
        text_format(words.text, WORDS_SIZE, "%.15g MB", round(number / 1e5) / 10);
    else
        text_format(words.text, WORDS_SIZE, "%.15g%s", rounded, unit->symbol);
    if (strcmp(key, "age_s") == 0)
        text_append(words.text, WORDS_SIZE, " ago");
    return words;
}

static void add_item(struct words *list, const char *name, const char *value)
{
    if (*value)
        text_append(list->text, WORDS_SIZE, "%s%s%s%s", *list->text ? ", " : "", name,
                    *name ? " " : "", value);
}

struct words words_for_value(const char *key, json_t *value)
{
    struct words words = {""};
    size_t index = 0;
    const char *name = NULL;
    json_t *item = NULL;
    if (json_is_number(value))
        return words_for_number(key, json_number_value(value));
    if (json_is_string(value))
        text_copy(words.text, WORDS_SIZE, json_string_value(value));
    if (json_is_boolean(value))
        text_copy(words.text, WORDS_SIZE, json_is_true(value) ? "yes" : "no");
    json_array_foreach (value, index, item)
        add_item(&words, "", words_for_value(key, item).text);
    json_object_foreach (value, name, item)
        add_item(&words, words_for_key(name).text, words_for_value(name, item).text);
    return words;
}

struct words words_for_member(const json_t *object, const char *key)
{
    return words_for_value(key, json_object_get(object, key));
}

struct words words_for_rate(const json_t *object)
{
    struct words words = {""};
    const double khz =
        fmax(number_of(object, "bandwidth_khz"), number_of(object, "bandwidth_hz") / 1e3);
    if (!isnan(khz))
        text_format(words.text, WORDS_SIZE, "SF%.0f/%g", number_of(object, "spreading_factor"),
                    khz);
    return words;
}

void print_json(const json_t *value)
{
    char *line = json_to_line(value);
    puts(line);
    fflush(stdout);
    free(line);
}
