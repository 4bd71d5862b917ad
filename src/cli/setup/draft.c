#include "cli/setup/draft.h"

#include "base/text.h"
#include "cli/catalogue.h"

#include <string.h>

#define DIGITS "0123456789"

static size_t index_of(const struct draft *draft, const char *name)
{
    size_t i = 0;
    while (i < draft->key_count && strcasecmp(draft->radio[i].name, name) != 0)
        i++;
    return i;
}

const char *draft_get(const struct draft *draft, const char *name)
{
    const size_t i = index_of(draft, name);
    return i < draft->key_count && *draft->radio[i].value ? draft->radio[i].value : NULL;
}

const struct driver_type *draft_driver(const struct draft *draft)
{
    struct problem left_to_the_check;
    const char *name = draft_get(draft, "driver");
    const struct driver_type *named = name ? driver_named(name, &left_to_the_check) : NULL;
    return named ? named : driver_types[0];
}

bool draft_set(struct draft *draft, const char *name, const char *value, struct problem *problem)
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
    const size_t i = index_of(draft, name);
    if (i == MAX_DRAFT_KEYS)
        return problem_set(problem, "a radio has fewer than %d keys.", MAX_DRAFT_KEYS);
    draft->radio[i] = key;
    draft->key_count += i == draft->key_count;
    return true;
}

bool draft_set_frequency(struct draft *draft, const char *typed, struct problem *problem)
{
    char number[PATH_SIZE];
    text_copy(number, sizeof number, typed);
    const size_t length = strspn(number, DIGITS ".,");
    if (strcasecmp(number + length + strspn(number + length, " "), "MHz") == 0)
        number[length] = '\0';
    char *comma = strchr(number, ',');
    if (comma)
        *comma = '.';
    return draft_set(draft, "frequency", number, problem);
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

static void append_quoted(char *text, const char *before, const char *value, const char *after)
{
    text_append(text, DRAFT_TEXT_SIZE, "%s\"", before);
    for (const unsigned char *c = (const unsigned char *)value; *c; c++)
        text_append(text, DRAFT_TEXT_SIZE, *c < ' ' || *c == '"' || *c == '\\' ? "\\x%02x" : "%c",
                    *c);
    text_append(text, DRAFT_TEXT_SIZE, "\"%s", after);
}

static void append_key(char *text, const struct draft_key *key)
{
    text_append(text, DRAFT_TEXT_SIZE, "    %s = ", key->name);
    if (is_literal(key->value))
        text_append(text, DRAFT_TEXT_SIZE, "%s;", key->value);
    else
        append_quoted(text, "", key->value, ";");
    text_append(text, DRAFT_TEXT_SIZE, "%s\n",
                strcmp(key->name, "frequency") == 0 ? "  # MHz" : "");
}

static void append_ports(char *text, const struct draft *draft)
{
    text_append(text, DRAFT_TEXT_SIZE, "ports = (\n  { type = \"kiss\";");
    if (draft->listen)
        append_quoted(text, " listen = ", draft->listen, ";");
    if (draft->pty)
        append_quoted(text, " pty = ", draft->pty, ";");
    if (draft->web)
        append_quoted(text, " },\n  { type = \"web\"; listen = ", draft->web, "; }\n);\n");
    else
        text_append(text, DRAFT_TEXT_SIZE,
                    " }\n  # For the station page, take the # off the next line.\n"
                    "  # , { type = \"web\"; listen = \"127.0.0.1:8080\"; }\n);\n");
}

void draft_render(const struct draft *draft, char text[DRAFT_TEXT_SIZE])
{
    text_copy(
        text, DRAFT_TEXT_SIZE,
        "# Written by loratnc setup, and yours to edit. `man loratnc.conf` has every key.\n\n");
    if (*draft->callsign)
        append_quoted(text, "station = { callsign = ", draft->callsign, "; };\n\n");
    text_append(text, DRAFT_TEXT_SIZE, "radios = (\n  {\n");
    for (size_t i = 0; i < draft->key_count; i++)
        if (*draft->radio[i].value)
            append_key(text, &draft->radio[i]);
    text_append(text, DRAFT_TEXT_SIZE, "  }\n);\n\n");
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
    return draft_get(draft, name) ? draft->radio[index_of(draft, name)].name : NULL;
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

bool draft_station_is_valid(const struct draft *draft, struct problem *problem)
{
    struct draft trial = *draft;
    trial.key_count = 0;
    return draft_set(&trial, "device", "/dev/null", problem) &&
           draft_set(&trial, "frequency", TRIAL_FREQUENCY, problem) &&
           draft_is_valid(&trial, problem);
}
