#include "config/keys.h"

#include "base/text.h"
#include "config/characters.h"
#include "config/spelling.h"

#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum {
    VALUE_SIZE = 80,
    LISTABLE_SIZE = 120, /* more keys than that would bury the message */
};

static void store_integer(void *field, size_t size, long long value)
{
    if (size == sizeof(uint8_t))
        *(uint8_t *)field = (uint8_t)value;
    else if (size == sizeof(uint16_t))
        *(uint16_t *)field = (uint16_t)value;
    else
        *(uint32_t *)field = (uint32_t)value;
}

static void store_number(const struct key *key, void *field, double value)
{
    if (key->type == KEY_NUMBER)
        *(double *)field = value;
    else
        store_integer(field, key->size, llround(key->scale > 0 ? value * key->scale : value));
}

static bool holds_text(const struct key *key)
{
    return key->type == KEY_TEXT || key->type == KEY_CODE || key->type == KEY_PATH;
}

void keys_set_fallbacks(const struct key *keys, void *target)
{
    for (const struct key *key = keys; key && key->name; key++) {
        if (!holds_text(key) && key->type != KEY_CUSTOM)
            store_number(key, (char *)target + key->offset, key->fallback);
    }
}

/* For a frequency that was written in Hz, kHz or GHz. Returns false. */
static bool refuse_other_unit(const struct key *key, const char *text, struct problem *problem)
{
    static const struct {
        const char *name;
        double in_mhz;
    } units[] = {{"Hz", 1e-6}, {"kHz", 1e-3}, {"GHz", 1e3}};
    for (size_t i = 0; key->unit && strcmp(key->unit, "MHz") == 0 && i < COUNT_OF(units); i++) {
        double value = 0;
        if (!text_to_quantity(text, units[i].name, &value))
            continue;
        value *= units[i].in_mhz;
        if (value >= key->min && value <= key->max)
            return problem_set(problem, "%s is in MHz, and %s reads as %s. Write %s = %.10g;",
                               key->name, text, units[i].name, key->name, value);
    }
    return false;
}

static bool read_quantity(const struct key *key, const char *text, void *field,
                          struct problem *problem)
{
    const bool must_be_whole = key->type == KEY_INTEGER && key->scale <= 1;
    double value = 0;
    if (key->takes_auto && strcasecmp(text, "auto") == 0) {
        store_number(key, field, key->fallback);
        return true;
    }
    if (text_to_quantity(text, key->unit, &value) && value >= key->min && value <= key->max &&
        (!must_be_whole || value == floor(value))) {
        store_number(key, field, value);
        return true;
    }
    problem_set(problem, "%s must be %sa %snumber from %.10g to %.10g%s%s%s%s.", key->name,
                key->takes_auto ? "auto or " : "", must_be_whole ? "whole " : "", key->min,
                key->max, key->unit ? " " : "", key->unit ? key->unit : "",
                key->secret ? "" : ", not ", key->secret ? "" : text);
    return refuse_other_unit(key, text, problem);
}

static bool read_boolean(const struct key *key, const char *text, bool *field,
                         struct problem *problem)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *field = i % 2 == 1;
            return true;
        }
    }
    return problem_set(problem, "%s must be true or false, not \"%s\".", key->name, text);
}

static bool read_choice(const struct key *key, const char *text, void *field,
                        struct problem *problem)
{
    struct suggestion suggestion = {.typed = text};
    for (size_t i = 0; key->choices[i]; i++) {
        if (suggestion_offer(&suggestion, key->choices[i])) {
            store_integer(field, key->size, (long long)i);
            return true;
        }
    }
    return suggestion_refuse(&suggestion, key->name, problem);
}

static bool is_device(const char *path)
{
    return strstr(path, "/dev/") == path && strstr(path, "/dev/shm/") != path;
}

/*
 * A file may have any character in its name, so a path changes only if it is of no use as typed.
 * The names of devices are plain, and a device may be unplugged just now.
 */
static void mend_path(char *path)
{
    char visible[PATH_MAX], plain[PATH_MAX];
    if (access(path, F_OK) == 0 || !text_copy(visible, sizeof visible, path))
        return;
    characters_drop_invisible(visible);
    text_copy(plain, sizeof plain, visible);
    characters_make_plain(plain);
    characters_trim(plain);
    const char *mended = is_device(plain) || strstr(visible, plain) ? plain : visible;
    if (is_device(mended) || access(mended, F_OK) == 0 || *mended != path[strspn(path, " \t")])
        memcpy(path, mended, strlen(mended) + 1);
}

/* Free text is made plain only if it is too long as typed, and a secret never. */
static bool copy_text(const struct key *key, const config_setting_t *setting, char *field,
                      struct problem *problem)
{
    struct problem as_typed;
    if (key->type == KEY_PATH)
        return setting_cleaned_text(setting, mend_path, field, key->size, problem);
    if (key->secret)
        return setting_cleaned_text(setting, NULL, field, key->size, problem);
    if (key->type == KEY_TEXT && setting_cleaned_text(setting, NULL, field, key->size, &as_typed) &&
        (key->max <= 0 || (double)strlen(field) <= key->max))
        return true;
    memset(field, 0, key->size);
    return setting_text(setting, field, key->size, problem);
}

static bool read_text(const struct key *key, const config_setting_t *setting, char *field,
                      struct problem *problem)
{
    memset(field, 0, key->size);
    if (!copy_text(key, setting, field, problem))
        return false;
    for (const char *c = field; *c; c++) {
        if ((uint8_t)*c < ' ' || *c == 0x7F)
            return problem_set(problem, "%s must be one line, without control characters.",
                               key->name);
    }
    return *field || !key->required || problem_set(problem, "%s must not be empty.", key->name);
}

static bool read_path(const struct key *key, const config_setting_t *setting, char *field,
                      struct problem *problem)
{
    const char *home = getenv("HOME");
    char expanded[PATH_MAX];
    if (!read_text(key, setting, field, problem))
        return false;
    if (strncmp(field, "~/", 2) != 0)
        return *field || problem_set(problem, "%s must be a path, and is empty.", key->name);
    return (home && text_format(expanded, sizeof expanded, "%s%s", home, field + 1) &&
            text_copy(field, key->size, expanded)) ||
           problem_set(problem, "cannot expand the ~ in %s. Write the whole path.", key->name);
}

static bool read_value(const struct key *key, const config_setting_t *setting, void *field,
                       struct problem *problem)
{
    char text[VALUE_SIZE];
    if (key->type == KEY_CUSTOM)
        return !key->parse || key->parse(setting, field, problem);
    if (key->type == KEY_TEXT || key->type == KEY_CODE)
        return read_text(key, setting, field, problem);
    if (key->type == KEY_PATH)
        return read_path(key, setting, field, problem);
    if (!setting_text(setting, text, sizeof text, problem))
        return false;
    if (key->type == KEY_BOOLEAN)
        return read_boolean(key, text, field, problem);
    if (key->type == KEY_CHOICE)
        return read_choice(key, text, field, problem);
    return read_quantity(key, text, field, problem);
}

/* A Cyrillic A looks like any other in the message that refuses it. */
static void name_foreign_character(const struct key *key, const config_setting_t *setting,
                                   struct problem *problem)
{
    char text[VALUE_SIZE];
    struct problem has_no_text;
    if (!holds_text(key) && !key->secret && setting_text(setting, text, sizeof text, &has_no_text))
        characters_name_foreign(text, problem);
}

bool keys_require_group(const config_setting_t *group, struct problem *problem)
{
    return config_setting_is_group(group) ||
           setting_problem(group, problem, "%s takes settings in braces: { key = value; }.",
                           setting_name(group));
}

bool keys_read(const config_setting_t *group, const struct key *keys, void *target,
               struct problem *problem)
{
    if (!keys_require_group(group, problem))
        return false;
    for (const struct key *key = keys; key && key->name; key++) {
        const config_setting_t *setting = setting_member(group, key->name);
        if (!setting && key->required)
            return setting_problem(group, problem, "%s is missing from this entry of %s.",
                                   key->name, setting_name(group));
        if (!setting || read_value(key, setting, (char *)target + key->offset, problem))
            continue;
        name_foreign_character(key, setting, problem);
        return setting_locate(setting, problem);
    }
    return true;
}

const struct key *keys_find(const struct key *keys, const char *name)
{
    for (const struct key *key = keys; key && key->name; key++) {
        if (strcasecmp(key->name, name) == 0)
            return key;
    }
    return NULL;
}

static bool refuse_if_unknown(const config_setting_t *setting, const struct key *const *tables,
                              size_t table_count, struct problem *problem)
{
    struct suggestion suggestion = {.typed = config_setting_name(setting)};
    for (size_t i = 0; i < table_count; i++) {
        for (const struct key *key = tables[i]; key && key->name; key++) {
            if (suggestion_offer(&suggestion, key->name))
                return true;
        }
    }
    if (suggestion_is_close(&suggestion))
        setting_problem(setting, problem, "unknown key \"%.40s\". Did you mean \"%s\"?",
                        suggestion.typed, suggestion.nearest);
    else
        setting_problem(setting, problem, "unknown key \"%.40s\". The nearest is \"%s\"; %s%s.",
                        suggestion.typed, suggestion.nearest,
                        strlen(suggestion.all) < LISTABLE_SIZE ? "the keys here are " : "",
                        strlen(suggestion.all) < LISTABLE_SIZE ? suggestion.all
                                                               : "loratnc.conf(5) lists them all");
    problem->key = suggestion.typed;
    return false;
}

bool keys_check_name(const config_setting_t *setting, const struct key *const *tables,
                     size_t table_count, struct problem *problem)
{
    const char *name = config_setting_name(setting);
    const config_setting_t *first = setting_member(config_setting_parent(setting), name);
    if (first && first != setting)
        return setting_problem(setting, problem,
                               "%s is already set on line %u. Remove one of the two.", name,
                               config_setting_source_line(first));
    return refuse_if_unknown(setting, tables, table_count, problem);
}

bool keys_refuse_unknown(const config_setting_t *group, const struct key *const *tables,
                         size_t table_count, struct problem *problem)
{
    if (!keys_require_group(group, problem))
        return false;
    for (int i = 0; i < config_setting_length(group); i++) {
        if (!keys_check_name(config_setting_get_elem(group, (unsigned)i), tables, table_count,
                             problem))
            return false;
    }
    return true;
}
