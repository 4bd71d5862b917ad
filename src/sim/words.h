/* The words of a command. Where a word is asked for, NULL means that it is missing. */
#ifndef LORATNC_SIM_WORDS_H
#define LORATNC_SIM_WORDS_H

#include "base/problem.h"

#include <stddef.h>
#include <stdint.h>

/* Cuts the next word off `*rest`, at a blank or a comma. NULL at the end. */
char *next_word(char **rest);
bool no_more_words(char *rest, struct problem *problem);

bool word_to_number(const char *word, const char *what, double min, double max, double *number,
                    struct problem *problem);
bool word_to_baud(const char *word, uint32_t *baud, struct problem *problem);
bool word_to_bytes(const char *word, uint8_t *bytes, size_t capacity, size_t *length,
                   struct problem *problem);

#endif
