/* The characters that web pages, word processors and phones put in place of plain ones. */
#ifndef LORATNC_CONFIG_CHARACTERS_H
#define LORATNC_CONFIG_CHARACTERS_H

#include "base/problem.h"
#include "codec/cursor.h"

/* One character of UTF-8. A byte that starts none is taken as Windows-1252. */
uint32_t read_character(struct reader *in);
void write_character(struct writer *out, uint32_t code);

bool character_is_invisible(uint32_t code);
/* The ASCII space, hyphen, quote or punctuation mark that `code` looks like, else `code`. */
uint32_t character_as_plain(uint32_t code);

/* These three change text in place. */
/* Takes out what cannot be seen, unless it belongs to an emoji or to another script's word. */
void characters_drop_invisible(char *text);
/* Also makes spaces and hyphens plain. Quotes, and a dash between two spaces, stay. */
void characters_make_plain(char *text);
/* Takes spaces and tabs off both ends. */
void characters_trim(char *text);

/* Adds a sentence that names the first character of `text` that is not ASCII, if it has one. */
void characters_name_foreign(const char *text, struct problem *problem);

#endif
