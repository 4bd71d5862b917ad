#include "cli/setup/prompt.h"

#include "base/text.h"
#include "cli/terminal.h"
#include "config/characters.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void tell(const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    show(STYLE_PLAIN, "%s", text);
    putchar('\n');
    fflush(stdout);
}

/* False if the line does not fit. */
static bool read_answer(struct answer *answer)
{
    char *line = NULL;
    size_t size = 0;
    fflush(stdout);
    ssize_t length = getline(&line, &size, stdin);
    if (length < 0) {
        free(line);
        putchar('\n');
        exit(complain("setup stopped, and wrote nothing."));
    }
    while (length > 0 && isspace((unsigned char)line[length - 1]))
        line[--length] = '\0';
    characters_drop_invisible(line);
    characters_trim(line);
    const bool fits = text_copy(answer->text, sizeof answer->text, line);
    free(line);
    return fits;
}

struct answer ask(const char *question, const char *usual)
{
    struct answer answer;
    for (;;) {
        show(STYLE_BOLD, "%s", question);
        show(STYLE_PLAIN, *usual ? " [%s]: " : "%s: ", usual);
        if (read_answer(&answer))
            break;
        tell("That is over %zu characters.", sizeof answer.text - 1);
    }
    if (!*answer.text)
        text_copy(answer.text, sizeof answer.text, usual);
    return answer;
}

bool confirm(const char *question, bool usually)
{
    for (;;) {
        const struct answer answer = ask(question, usually ? "yes" : "no");
        if (strcasecmp(answer.text, "y") == 0 || strcasecmp(answer.text, "yes") == 0)
            return true;
        if (strcasecmp(answer.text, "n") == 0 || strcasecmp(answer.text, "no") == 0)
            return false;
        tell("Please answer yes or no.");
    }
}

size_t menu_choice(const char *text, size_t count)
{
    double number = 0;
    const bool fits = text_to_number(text, &number) && number >= 1 && number <= (double)count &&
                      number == floor(number);
    return fits ? (size_t)number - 1 : count;
}

static void list_items(size_t first, const struct menu_item *items, size_t count)
{
    int width = 0;
    for (size_t i = 0; i < count; i++)
        if ((int)strlen(items[i].name) > width)
            width = (int)strlen(items[i].name);
    for (size_t i = 0; i < count; i++)
        tell("%3zu  %-*s  %s", first + i, width, items[i].name, items[i].hint);
}

size_t choose_from(size_t first, const char *question, const char *usual,
                   const struct menu_item *items, size_t count)
{
    list_items(first, items, count);
    for (;;) {
        const struct answer answer = ask(question, usual);
        double number = 0;
        const bool is_number = text_to_number(answer.text, &number);
        for (size_t i = 0; i < count; i++) {
            if (is_number ? number == (double)(first + i)
                          : strcasecmp(answer.text, items[i].name) == 0)
                return i;
        }
        tell("Type a number from %zu to %zu, or a name from the list.", first, first + count - 1);
    }
}

size_t choose(const char *question, const char *usual, const struct menu_item *items, size_t count)
{
    return choose_from(1, question, usual, items, count);
}
