#include "config/spelling.h"

#include "base/text.h"
#include "codec/cursor.h"

#include <strings.h>

enum {
    LONGEST_NAME = 40,
};

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Levenshtein's, one row at a time. */
static size_t edit_distance(const char *typed, const char *name)
{
    const size_t length = strnlen(name, LONGEST_NAME);
    size_t row[LONGEST_NAME + 1];
    for (size_t j = 0; j <= LONGEST_NAME; j++)
        row[j] = j;
    for (size_t i = 0; typed[i] && i < LONGEST_NAME; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            const bool same = to_capital((uint8_t)typed[i]) == to_capital((uint8_t)name[j - 1]);
            const size_t best = least(diagonal + (same ? 0 : 1), least(row[j], row[j - 1]) + 1);
            diagonal = row[j];
            row[j] = best;
        }
    }
    return row[length];
}

/* "freq" for frequency, "sf" for spreading_factor, "tx_power" for power. */
static bool is_short_or_long_for(const char *typed, const char *name)
{
    const char *second_word = strchr(name, '_');
    if (strlen(typed) == 2 && second_word)
        return strncasecmp(typed, name, 1) == 0 && strncasecmp(typed + 1, second_word + 1, 1) == 0;
    return strlen(typed) >= 3 && (strcasestr(name, typed) || strcasestr(typed, name));
}

bool suggestion_offer(struct suggestion *suggestion, const char *name)
{
    size_t distance = edit_distance(suggestion->typed, name);
    if (distance > 1 && is_short_or_long_for(suggestion->typed, name))
        distance = 1;
    if (!suggestion->nearest || distance < suggestion->distance) {
        suggestion->nearest = name;
        suggestion->distance = distance;
    }
    text_append(suggestion->all, sizeof suggestion->all, "%s%s", suggestion->all[0] ? ", " : "",
                name);
    return strcasecmp(suggestion->typed, name) == 0;
}

bool suggestion_is_close(const struct suggestion *suggestion)
{
    return suggestion->nearest && suggestion->distance <= 1 + strlen(suggestion->nearest) / 4;
}

bool suggestion_refuse(const struct suggestion *suggestion, const char *what,
                       struct problem *problem)
{
    char hint[LONGEST_NAME + sizeof " Did you mean \"\"?"] = "";
    if (suggestion_is_close(suggestion))
        text_format(hint, sizeof hint, " Did you mean \"%s\"?", suggestion->nearest);
    return problem_set(problem, "unknown %s \"%s\".%s Choose from: %s.", what, suggestion->typed,
                       hint, suggestion->all);
}
