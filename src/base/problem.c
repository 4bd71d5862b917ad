#include "base/problem.h"

#include <stdarg.h>
#include <stdio.h>

/* Formats aside, so that the old text may be one of the arguments. */
__attribute__((format(printf, 3, 0))) static void word(struct problem *problem, const char *key,
                                                       const char *format, va_list arguments)
{
    struct problem worded = {.key = key};
    vsnprintf(worded.text, sizeof worded.text, format, arguments);
    *problem = worded;
}

bool problem_set(struct problem *problem, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    word(problem, NULL, format, arguments);
    va_end(arguments);
    return false;
}

bool problem_with_key(struct problem *problem, const char *key, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    word(problem, key, format, arguments);
    va_end(arguments);
    return false;
}
