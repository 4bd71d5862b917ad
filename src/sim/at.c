#include "sim/at.h"

#include "codec/cursor.h"

#include <stdlib.h>

static bool capitalise(char *line, size_t length)
{
    bool quoted = false;
    for (size_t i = 0; i < length; i++) {
        const uint8_t c = (uint8_t)line[i];
        if (c < ' ' || c > '~')
            return false;
        quoted ^= c == '"';
        line[i] = (char)(quoted ? c : to_capital(c));
    }
    return true;
}

/* Returns the comma or NUL that follows the parameter, or NULL if something else does. */
static char *find_parameter(char *text, char **start, char **end)
{
    *start = text + strspn(text, " ");
    if (**start != '"') {
        char *after = *start + strcspn(*start, ",\"");
        for (*end = after; *end > *start && (*end)[-1] == ' ';)
            --*end;
        return *after == '"' ? NULL : after;
    }
    *end = strchr(++*start, '"');
    if (!*end)
        return NULL;
    char *after = *end + 1 + strspn(*end + 1, " ");
    return *after == ',' || *after == '\0' ? after : NULL;
}

static enum at_error split_parameters(char *text, struct at_command *command)
{
    for (bool more = true; more;) {
        char *start = NULL, *end = NULL;
        char *after = find_parameter(text, &start, &end);
        if (!after)
            return AT_BAD_FORMAT;
        if (command->count == AT_MAX_PARAMETERS)
            return AT_TOO_MANY_PARAMETERS;
        more = *after == ',';
        *end = '\0';
        command->parameters[command->count++] = start;
        text = after + 1;
    }
    if (command->count == 1 && strcmp(command->parameters[0], "?") == 0)
        command->count = 0;
    return AT_OK;
}

enum at_error at_parse(char *line, size_t length, struct at_command *command)
{
    *command = (struct at_command){.name = "AT"};
    if (!capitalise(line, length))
        return AT_BAD_FORMAT;
    if (strcmp(line, "AT") == 0)
        return AT_OK;
    if (strncmp(line, "AT+", 3) != 0 || !is_capital(line[3]))
        return AT_BAD_FORMAT;

    char *end = line + 3;
    while (is_capital(*end) || is_digit(*end))
        end++;
    char *rest = end + strspn(end, " ");
    const bool has_parameters = *rest == '=';
    const bool is_query = *rest == '\0' || strcmp(rest, "?") == 0;
    *end = '\0';
    command->name = line + 3;
    if (has_parameters)
        return split_parameters(rest + 1, command);
    return is_query ? AT_OK : AT_BAD_FORMAT;
}

bool at_integer(const char *text, long min, long max, long *value)
{
    char *end = NULL;
    *value = strtol(text, &end, 10);
    return is_digit(text[*text == '-']) && *end == '\0' && *value >= min && *value <= max;
}

bool at_switch(const char *text, bool *on)
{
    *on = strcmp(text, "ON") == 0;
    return *on || strcmp(text, "OFF") == 0;
}
