#include "cli/options.h"

#include "base/text.h"
#include "cli/commands.h"
#include "cli/terminal.h"

#include <assert.h>
#include <getopt.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_OPTIONS = 32,
    FIRST_LONG_CODE = 256, /* for options that have no letter */
};

static const char *command_name; /* once its options are being parsed */

void usage_error(const char *format, ...)
{
    char message[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    complain("%s See loratnc %s%s--help.", message, command_name ? command_name : "",
             command_name ? " " : "");
    exit(EXIT_USAGE);
}

static void print_option(const struct option_row *row)
{
    char spelling[64] = "    ";
    if (row->letter)
        text_format(spelling, sizeof spelling, "-%c, ", row->letter);
    text_append(spelling, sizeof spelling, "--%s %s", row->name,
                row->argument ? row->argument : "");
    printf("  %-28s %s\n", spelling, row->help);
}

static _Noreturn void print_help(const struct usage *usage)
{
    printf("Usage: loratnc %s [OPTION]...%s%s\n%s\n\n", command_name, usage->operands ? " " : "",
           usage->operands ? usage->operands : "", usage->summary);
    for (const struct option_row *row = usage->options; row->name; row++)
        print_option(row);
    print_option(&(struct option_row){.name = "help", .letter = 'h', .help = "show this help"});
    exit(EXIT_SUCCESS);
}

static int code_of(const struct option_row *rows, size_t index)
{
    return rows[index].letter ? rows[index].letter : FIRST_LONG_CODE + (int)index;
}

static const struct option_row *row_of(const struct option_row *rows, int code)
{
    for (size_t i = 0; rows[i].name; i++)
        if (code_of(rows, i) == code)
            return &rows[i];
    return NULL;
}

static void store(const struct option_row *row, const char *argument)
{
    if (row->flag)
        *row->flag = true;
    else if (row->value)
        *row->value = argument;
    else if (row->repeated->count < MAX_REPEATS)
        row->repeated->values[row->repeated->count++] = argument;
    else
        usage_error("--%s may be given at most %d times.", row->name, MAX_REPEATS);
}

static _Noreturn void refuse(const struct usage *usage, const char *word)
{
    const struct option_row *row = row_of(usage->options, optopt);
    if (row && row->argument)
        usage_error("--%s needs its %s.", row->name, row->argument);
    if (row)
        usage_error("--%s takes no value.", row->name);
    if (optopt)
        usage_error("%s has no option -%c.%s", command_name, optopt,
                    usage->operands ? " If that is not meant as one, put -- before it." : "");
    usage_error("%s has no option %.60s.", command_name, word);
}

int options_parse(int argc, char **argv, const struct usage *usage)
{
    const struct option_row *rows = usage->options;
    struct option long_options[MAX_OPTIONS + 2] = {{.name = "help", .val = 'h'}};
    char letters[2 * MAX_OPTIONS + 2] = "h";
    for (size_t i = 0; rows[i].name; i++) {
        assert(i < MAX_OPTIONS);
        long_options[i + 1] =
            (struct option){.name = rows[i].name,
                            .val = code_of(rows, i),
                            .has_arg = rows[i].argument ? required_argument : no_argument};
        if (rows[i].letter)
            text_append(letters, sizeof letters, "%c%s", rows[i].letter,
                        rows[i].argument ? ":" : "");
    }

    command_name = argv[0];
    optind = opterr = 0;
    for (int code; (code = getopt_long(argc, argv, letters, long_options, NULL)) != -1;) {
        const struct option_row *row = row_of(rows, code);
        if (code == 'h')
            print_help(usage);
        if (!row)
            refuse(usage, argv[optind - 1]);
        store(row, optarg);
    }
    if (!usage->operands && optind < argc)
        usage_error("%s takes only options, not \"%.60s\".", command_name, argv[optind]);
    return optind;
}

double option_number(const char *name, const char *text, double min, double max)
{
    double number = 0;
    if (!text_to_number(text, &number) || number < min || number > max)
        usage_error("%s must be a number from %g to %g, not \"%.60s\".", name, min, max, text);
    return number;
}

long option_integer(const char *name, const char *text, long min, long max)
{
    double number = 0;
    if (!text_to_number(text, &number) || number < (double)min || number > (double)max ||
        number != floor(number))
        usage_error("%s must be a whole number from %ld to %ld, not \"%.60s\".", name, min, max,
                    text);
    return (long)number;
}
