#include "sim/words.h"

#include "base/text.h"

#include <loratnc/hex.h>

#include <string.h>

static const char separators[] = " \t,";

char *next_word(char **rest)
{
    char *word = *rest + strspn(*rest, separators);
    char *end = word + strcspn(word, separators);
    *rest = *end ? end + 1 : end;
    *end = '\0';
    return *word ? word : NULL;
}

bool no_more_words(char *rest, struct problem *problem)
{
    const char *word = next_word(&rest);
    return !word || problem_set(problem, "\"%s\" is one word too many", word);
}

bool word_to_number(const char *word, const char *what, double min, double max, double *number,
                    struct problem *problem)
{
    if (word && text_to_number(word, number) && *number >= min && *number <= max)
        return true;
    return problem_set(problem, "%s must be a number from %.10g to %.10g", what, min, max);
}

bool word_to_baud(const char *word, uint32_t *baud, struct problem *problem)
{
    double number = 0;
    if (!word_to_number(word, "the baud rate", 300, 4000000, &number, problem))
        return false;
    *baud = (uint32_t)number;
    return true;
}

bool word_to_bytes(const char *word, uint8_t *bytes, size_t capacity, size_t *length,
                   struct problem *problem)
{
    if (word && ltnc_hex_decode(word, strlen(word), bytes, capacity, length) == LTNC_OK)
        return true;
    return problem_set(problem, "give 1 to %zu bytes as hex, with no blanks", capacity);
}
