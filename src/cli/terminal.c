#include "cli/terminal.h"

#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    SHOWN_SIZE = 4096,
};

static bool uses_colour(void)
{
    const char *refusal = getenv("NO_COLOR");
    const char *terminal = getenv("TERM");
    return !(refusal && *refusal) && !(terminal && strcmp(terminal, "dumb") == 0) &&
           isatty(STDOUT_FILENO);
}

__attribute__((format(printf, 2, 0))) static void
format_escaped(char shown[SHOWN_SIZE], const char *format, va_list arguments)
{
    char text[SHOWN_SIZE];
    vsnprintf(text, sizeof text, format, arguments);
    text_escape(shown, SHOWN_SIZE, text, strlen(text));
}

size_t shown_width(const char *text)
{
    char shown[SHOWN_SIZE];
    size_t width = 0;
    for (const char *byte = text_escape(shown, sizeof shown, text, strlen(text)); *byte; byte++)
        width += (*byte & 0xC0) != 0x80;
    return width;
}

size_t show(enum style style, const char *format, ...)
{
    static const char *const codes[] = {
        [STYLE_BOLD] = "1", [STYLE_FAINT] = "2", [STYLE_GOOD] = "32",
        [STYLE_BAD] = "31", [STYLE_SENT] = "33",
    };
    char shown[SHOWN_SIZE];
    va_list arguments;
    va_start(arguments, format);
    format_escaped(shown, format, arguments);
    va_end(arguments);

    if (style != STYLE_PLAIN && uses_colour())
        printf("\033[%sm%s\033[0m", codes[style], shown);
    else
        fputs(shown, stdout);
    return shown_width(shown);
}

void show_padding(size_t used, size_t width)
{
    for (; used < width; used++)
        putchar(' ');
}

int complain(const char *format, ...)
{
    char shown[SHOWN_SIZE];
    va_list arguments;
    va_start(arguments, format);
    format_escaped(shown, format, arguments);
    va_end(arguments);
    fflush(stdout);
    fprintf(stderr, "loratnc: %s\n", shown);
    return EXIT_FAILURE;
}
