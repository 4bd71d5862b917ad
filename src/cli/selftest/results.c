#include "cli/selftest/results.h"

#include "base/clock.h"
#include "base/text.h"
#include "cli/selftest/pattern.h"
#include "cli/selftest/transcript.h"
#include "cli/terminal.h"

#include <assert.h>
#include <stdarg.h>
#include <string.h>

enum {
    TEXT_SIZE = 1024,
    MAX_ADVICE = 64,
};

#define FORMAT_INTO(text, format)                                                                  \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        vsnprintf(text, sizeof(text), format, arguments);                                          \
        va_end(arguments);                                                                         \
    } while (0)

static FILE *report;
static char label[16];
static unsigned counts[OUTCOME_FAILED + 1];
static char advice[MAX_ADVICE][TEXT_SIZE];
static size_t advice_count;

static struct {
    const char *name; /* NULL between checks */
    char expected[TEXT_SIZE];
    double began_s;
} check;

static void put(enum style style, const char *text)
{
    char escaped[2 * TEXT_SIZE];
    show(style, "%s", text);
    pattern_hide_others(text_escape(escaped, sizeof escaped, text, strlen(text)));
    fputs(escaped, report);
}

static void end_line(void)
{
    fputc('\n', report);
    putchar('\n');
    fflush(stdout);
}

void results_start(FILE *file)
{
    report = file;
}

void say(const char *format, ...)
{
    char text[2 * TEXT_SIZE];
    FORMAT_INTO(text, format);
    put(STYLE_PLAIN, text);
    end_line();
}

void results_heading(const char *new_label, const char *title)
{
    char text[TEXT_SIZE];
    text_copy(label, sizeof label, new_label);
    text_format(text, sizeof text, "%s: %s", label, title);
    end_line();
    put(STYLE_BOLD, text);
    end_line();
}

unsigned results_count(enum outcome outcome)
{
    return counts[outcome];
}

void results_say_advice(void)
{
    for (size_t i = 0; i < advice_count; i++)
        say("- %s", advice[i]);
}

void check_begin(const char *name, const char *format, ...)
{
    assert(!check.name);
    check.name = name;
    check.began_s = clock_now_s();
    FORMAT_INTO(check.expected, format);
    transcript_note("-", "%s, check of %s", label, name);
}

void check_advise(const char *format, ...)
{
    char text[TEXT_SIZE];
    assert(check.name);
    FORMAT_INTO(text, format);
    if (advice_count < MAX_ADVICE)
        text_format(advice[advice_count++], TEXT_SIZE, "%s, %s: %s", label, check.name, text);
}

bool check_end(enum outcome outcome, const char *format, ...)
{
    static const struct {
        const char *word;
        enum style style;
    } marks[] = {
        [OUTCOME_OK] = {"ok  ", STYLE_GOOD},
        [OUTCOME_SKIPPED] = {"skip", STYLE_FAINT},
        [OUTCOME_NOTE] = {"note", STYLE_SENT},
        [OUTCOME_FAILED] = {"FAIL", STYLE_BAD},
    };
    char came[TEXT_SIZE];
    assert(check.name);
    FORMAT_INTO(came, format);
    counts[outcome]++;
    put(marks[outcome].style, marks[outcome].word);
    say(" %5.0f ms  %-15s expected %s; %s %s", (clock_now_s() - check.began_s) * 1000, check.name,
        check.expected, outcome == OUTCOME_SKIPPED ? "not tried, as" : "got", came);
    check.name = NULL;
    return outcome != OUTCOME_FAILED;
}
