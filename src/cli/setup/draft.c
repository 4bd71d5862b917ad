#include "cli/setup/draft.h"

#include "base/text.h"
#include "cli/catalogue.h"
#include "config/characters.h"
#include "driver/spi/bus.h"
#include "radio/keys.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"

static bool is_in(const struct draft_key *key, const char *group)
{
    return strcmp(key->group, group) == 0;
}

static size_t index_of(const struct draft *draft, const char *group, const char *name)
{
    size_t i = 0;
    while (i < draft->key_count &&
           (!is_in(&draft->keys[i], group) || strcasecmp(draft->keys[i].name, name) != 0))
        i++;
    return i;
}

const char *draft_get_in(const struct draft *draft, const char *group, const char *name)
{
    const size_t i = index_of(draft, group, name);
    return i < draft->key_count && *draft->keys[i].value ? draft->keys[i].value : NULL;
}

const char *draft_get(const struct draft *draft, const char *name)
{
    return draft_get_in(draft, "radio", name);
}

const struct driver_type *draft_driver(const struct draft *draft)
{
    struct problem left_to_the_check;
    const char *name = draft_get(draft, "driver");
    const struct driver_type *named = name ? driver_named(name, &left_to_the_check) : NULL;
    return named ? named : driver_types[0];
}

bool draft_is_on_spi(const struct draft *draft)
{
    return draft_driver(draft)->transport == &spi_transport;
}

bool draft_set_in(struct draft *draft, const char *group, const char *name, const char *value,
                  struct problem *problem)
{
    static const char key_characters[] =
        DIGITS "_abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
    struct draft_key key;
    if (strspn(name, key_characters) != strlen(name) || strchr(DIGITS "_", *name) ||
        !text_copy(key.name, sizeof key.name, name))
        return problem_set(problem, "\"%.40s\" is not a key. loratnc.conf(5) lists them.", name);
    if (!text_copy(key.value, sizeof key.value, value))
        return problem_set(problem, "%s may have at most %zu characters.", name,
                           sizeof key.value - 1);
    text_copy(key.group, sizeof key.group, group);
    const size_t i = index_of(draft, group, name);
    if (i == MAX_DRAFT_KEYS)
        return problem_set(problem, "setup writes at most %d keys.", MAX_DRAFT_KEYS);
    draft->keys[i] = key;
    draft->key_count += i == draft->key_count;
    return true;
}

bool draft_set(struct draft *draft, const char *name, const char *value, struct problem *problem)
{
    return draft_set_in(draft, "radio", name, value, problem);
}

static bool is_port(const char *group)
{
    return strcmp(group, "station") != 0 && strcmp(group, "radio") != 0;
}

void draft_suggest(struct draft *draft, const char *group, const char *name, const char *value)
{
    struct problem left_to_the_check;
    if (is_port(group))
        draft_set_in(draft, group, "type", group, &left_to_the_check);
    if (!draft_get_in(draft, group, name))
        draft_set_in(draft, group, name, value, &left_to_the_check);
}

bool draft_set_quantity(struct draft *draft, const char *name, const char *typed,
                        struct problem *problem)
{
    char number[PATH_SIZE];
    text_copy(number, sizeof number, typed);
    characters_make_plain(number);
    const size_t length = strspn(number, DIGITS ".,");
    if (strcasecmp(number + length + strspn(number + length, " "), "MHz") == 0)
        number[length] = '\0';
    char *comma = strchr(number, ',');
    if (comma)
        *comma = '.';
    return draft_set(draft, name, number, problem);
}

bool draft_set_frequency(struct draft *draft, const char *typed, struct problem *problem)
{
    return draft_set_quantity(draft, "frequency", typed, problem);
}

/* `letters` are those of the positive and the negative half, as in "NS". */
static bool read_degrees(const char **text, const char *letters, char degrees[NAME_SIZE])
{
    char *rest = NULL;
    double value = strtod(*text, &rest);
    if (rest == *text)
        return false;
    rest += strspn(rest, " \u00B0");
    const char *letter = *rest ? strchr(letters, toupper((unsigned char)*rest)) : NULL;
    if (letter && value < 0)
        return false;
    if (letter == letters + 1)
        value = -value;
    rest += letter != NULL;
    *text = rest + strspn(rest, " ,;");
    return text_format(degrees, NAME_SIZE, "%.9g", value);
}

bool draft_set_position(struct draft *draft, const char *typed, struct problem *problem)
{
    char plain[PATH_SIZE], latitude[NAME_SIZE], longitude[NAME_SIZE];
    text_copy(plain, sizeof plain, typed);
    characters_make_plain(plain);
    const char *rest = plain;
    if (!read_degrees(&rest, "NS", latitude) || !read_degrees(&rest, "EW", longitude) || *rest)
        return problem_set(problem,
                           "a position is latitude and longitude in degrees with decimal points, "
                           "as in 40.71, -74.01; not \"%s\".",
                           plain);
    return draft_set_in(draft, "station", "latitude", latitude, problem) &&
           draft_set_in(draft, "station", "longitude", longitude, problem);
}

/* Whether libconfig reads it back as it was meant, without quotes. */
static bool is_literal(const char *value)
{
    if (strcasecmp(value, "true") == 0 || strcasecmp(value, "false") == 0)
        return true;
    if (strncasecmp(value, "0x", 2) == 0 && strlen(value) > 2 && strlen(value) <= 6)
        return strspn(value + 2, DIGITS "abcdefABCDEF") == strlen(value + 2);
    const char *digits = value + (*value == '-');
    const size_t whole = strspn(digits, DIGITS);
    const size_t fraction = digits[whole] == '.' ? 1 + strspn(digits + whole + 1, DIGITS) : 0;
    return whole >= 1 && whole <= 9 && (whole == 1 || *digits != '0') &&
           digits[whole + fraction] == '\0';
}

static void append_key(char *text, const char *before, const struct draft_key *key)
{
    text_append(text, DRAFT_TEXT_SIZE, "%s%s = ", before, key->name);
    if (is_literal(key->value) && strcmp(key->name, "listen") != 0) {
        text_append(text, DRAFT_TEXT_SIZE, "%s;", key->value);
        return;
    }
    text_append(text, DRAFT_TEXT_SIZE, "\"");
    for (const unsigned char *c = (const unsigned char *)key->value; *c; c++)
        text_append(text, DRAFT_TEXT_SIZE, *c < ' ' || *c == '"' || *c == '\\' ? "\\x%02x" : "%c",
                    *c);
    text_append(text, DRAFT_TEXT_SIZE, "\";");
}

static void append_on_one_line(char *text, const struct draft *draft, const char *group)
{
    text_append(text, DRAFT_TEXT_SIZE, "{");
    for (const struct draft_key *key = draft->keys; key < draft->keys + draft->key_count; key++)
        if (is_in(key, group) && *key->value)
            append_key(text, " ", key);
    text_append(text, DRAFT_TEXT_SIZE, " }");
}

static void append_radio(char *text, const struct draft *draft)
{
    text_append(text, DRAFT_TEXT_SIZE, "radios = (\n  {\n");
    for (const struct draft_key *key = draft->keys; key < draft->keys + draft->key_count; key++) {
        if (!is_in(key, "radio") || !*key->value)
            continue;
        const struct key *known = keys_find(rf_keys, key->name);
        const char *unit = known ? known->unit : NULL;
        append_key(text, "    ", key);
        text_append(text, DRAFT_TEXT_SIZE, "%s%s\n", unit ? "  # " : "", unit ? unit : "");
    }
    text_append(text, DRAFT_TEXT_SIZE, "  }\n);\n\n");
}

static void append_ports(char *text, const struct draft *draft)
{
    const char *separator = "";
    text_append(text, DRAFT_TEXT_SIZE, "ports = (");
    for (const struct draft_key *key = draft->keys; key < draft->keys + draft->key_count; key++) {
        if (!is_port(key->group) || strcmp(key->name, "type") != 0 || !*key->value)
            continue;
        text_append(text, DRAFT_TEXT_SIZE, "%s\n  ", separator);
        append_on_one_line(text, draft, key->group);
        separator = ",";
    }
    if (*separator && !draft_get_in(draft, "web", "type"))
        text_append(text, DRAFT_TEXT_SIZE,
                    "\n  # For the station page, take the # off the next line."
                    "\n  # , { type = \"web\"; listen = \"127.0.0.1:8080\"; }");
    text_append(text, DRAFT_TEXT_SIZE, "\n);\n");
}

void draft_render(const struct draft *draft, char text[DRAFT_TEXT_SIZE])
{
    text_copy(
        text, DRAFT_TEXT_SIZE,
        "# Written by loratnc setup, and yours to edit. `man loratnc.conf` has every key.\n\n");
    if (draft_get_in(draft, "station", "callsign") || draft_get_in(draft, "station", "latitude")) {
        text_append(text, DRAFT_TEXT_SIZE, "station = ");
        append_on_one_line(text, draft, "station");
        text_append(text, DRAFT_TEXT_SIZE, ";\n\n");
    }
    append_radio(text, draft);
    append_ports(text, draft);
}

/* The radio's key that stands on that line, if any. */
static const char *key_on_line(const struct draft *draft, const char *text, unsigned line)
{
    for (; line > 1 && strchr(text, '\n'); line--)
        text = strchr(text, '\n') + 1;
    text += strspn(text, " ");
    char name[NAME_SIZE];
    text_format(name, sizeof name, "%.*s", (int)strcspn(text, " "), text);
    return draft_get(draft, name) ? draft->keys[index_of(draft, "radio", name)].name : NULL;
}

struct configuration *draft_load(const struct draft *draft, struct problem *problem)
{
    char text[DRAFT_TEXT_SIZE];
    draft_render(draft, text);
    struct configuration *configuration = configuration_parse(text, strlen(text), problem);
    if (!configuration)
        problem->key = key_on_line(draft, text, problem->line);
    return configuration;
}

bool draft_is_valid(const struct draft *draft, struct problem *problem)
{
    struct configuration *configuration = draft_load(draft, problem);
    if (!configuration)
        return false;
    configuration_free(configuration);
    return true;
}

/* `groups` has a space before and after each name. */
static struct draft only(const struct draft *draft, const char *groups)
{
    struct draft part = *draft;
    for (struct draft_key *key = part.keys; key < part.keys + part.key_count; key++) {
        char word[NAME_SIZE + 2];
        text_format(word, sizeof word, " %s ", key->group);
        if (!strstr(groups, word))
            *key->value = '\0';
    }
    return part;
}

struct draft draft_without_ports(const struct draft *draft)
{
    return only(draft, " station radio ");
}

bool draft_station_is_valid(const struct draft *draft, struct problem *problem)
{
    struct draft trial = only(draft, " station kiss web ");
    const bool valid = draft_set(&trial, "device", "/dev/null", problem) &&
                       draft_set(&trial, "frequency", TRIAL_FREQUENCY, problem) &&
                       draft_is_valid(&trial, problem);
    problem->key = NULL;
    return valid;
}

bool draft_radio_is_valid(const struct draft *draft, struct problem *problem)
{
    struct draft trial = draft_without_ports(draft);
    draft_suggest(&trial, "radio", "frequency", TRIAL_FREQUENCY);
    if (draft_is_valid(&trial, problem))
        return true;
    const bool is_ours = problem->key && draft_get(draft, problem->key);
    problem->key = is_ours ? draft->keys[index_of(draft, "radio", problem->key)].name : NULL;
    return false;
}
