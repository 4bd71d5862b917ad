/* The setting_*() half of keys.h: libconfig's tree, read the way people type. */
#include "config/keys.h"

#include "base/memory.h"
#include "base/text.h"
#include "config/characters.h"
#include "config/spelling.h"
#include "config/station.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

const config_setting_t *setting_member(const config_setting_t *group, const char *name)
{
    if (!group || !config_setting_is_group(group))
        return NULL;
    for (int i = 0; i < config_setting_length(group); i++) {
        const config_setting_t *member = config_setting_get_elem(group, (unsigned)i);
        if (strcasecmp(config_setting_name(member), name) == 0)
            return member;
    }
    return NULL;
}

const char *setting_name(const config_setting_t *setting)
{
    while (setting && !config_setting_name(setting))
        setting = config_setting_parent(setting);
    return setting ? config_setting_name(setting) : "the file";
}

const char *setting_cleaned_text(const config_setting_t *setting, void (*clean)(char *text),
                                 char *buffer, size_t size, struct problem *problem)
{
    const char *typed = config_setting_get_string(setting);
    if (!typed) {
        setting_problem(setting, problem, "%s takes a single value, not a list or a group.",
                        setting_name(setting));
        return NULL;
    }
    char *text = copy_of(typed, strlen(typed) + 1);
    if (clean)
        clean(text);
    characters_trim(text);
    const bool fits = text_copy(buffer, size, text);
    free(text);
    if (!fits)
        setting_problem(setting, problem, "%s is too long: the limit is %zu characters.",
                        setting_name(setting), size - 1);
    return fits ? buffer : NULL;
}

const char *setting_text(const config_setting_t *setting, char *buffer, size_t size,
                         struct problem *problem)
{
    return setting_cleaned_text(setting, characters_make_plain, buffer, size, problem);
}

size_t setting_count(const config_setting_t *setting)
{
    if (!setting)
        return 0;
    const bool is_sequence = config_setting_is_list(setting) || config_setting_is_array(setting);
    return is_sequence ? (size_t)config_setting_length(setting) : 1;
}

const config_setting_t *setting_item(const config_setting_t *setting, size_t index)
{
    const bool is_sequence = config_setting_is_list(setting) || config_setting_is_array(setting);
    return is_sequence ? config_setting_get_elem(setting, (unsigned)index) : setting;
}

bool setting_choose(const config_setting_t *setting, const char *(*name_at)(size_t index),
                    size_t *index, struct problem *problem)
{
    char typed[2 * NAME_SIZE];
    struct suggestion suggestion = {.typed = typed};
    if (!setting)
        return true;
    if (!setting_text(setting, typed, sizeof typed, problem))
        return false;
    for (*index = 0; name_at(*index); ++*index) {
        if (suggestion_offer(&suggestion, name_at(*index)))
            return true;
    }
    suggestion_refuse(&suggestion, setting_name(setting), problem);
    characters_name_foreign(typed, problem);
    return setting_locate(setting, problem);
}

bool setting_parse_name(const config_setting_t *setting, void *field, struct problem *problem)
{
    char *name = memset(field, 0, NAME_SIZE);
    if (!setting_text(setting, name, NAME_SIZE, problem))
        return false;
    bool valid = isalnum((unsigned char)name[0]);
    for (char *c = name; *c; c++) {
        valid &= isalnum((unsigned char)*c) || strchr("-_.", *c);
        *c = (char)tolower((unsigned char)*c);
    }
    return valid || problem_set(problem,
                                "a name takes letters, digits, '-', '_' and '.', and starts with "
                                "one of the first two; not \"%s\".",
                                name);
}

bool setting_problem(const config_setting_t *setting, struct problem *problem, const char *format,
                     ...)
{
    struct problem worded = {.line = config_setting_source_line(setting)};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(worded.text, sizeof worded.text, format, arguments);
    va_end(arguments);
    *problem = worded;
    return false;
}

bool setting_locate(const config_setting_t *group, struct problem *problem)
{
    const config_setting_t *culprit = problem->key ? setting_member(group, problem->key) : NULL;
    if (problem->line == 0)
        problem->line = config_setting_source_line(culprit ? culprit : group);
    return false;
}
