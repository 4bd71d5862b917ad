/*
 * libconfig 1.5 wraps large integers around without a word, leaks on an unexpected string, and
 * answers every slip with "syntax error". So the text is first tidied, line for line.
 */
#ifndef LORATNC_CONFIG_TIDY_H
#define LORATNC_CONFIG_TIDY_H

#include "base/problem.h"

/* `text` comes from plain_syntax(). The caller frees the result. NULL, with its line, for a slip.
 */
char *tidy_text(const char *text, struct problem *problem);

#endif
