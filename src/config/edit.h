/*
 * Changes to a configuration's text that leave all else as it was typed, comments too.
 * Each takes text from encoding_to_plain() that source_parse() accepts, frees it, and returns the
 * new text.
 */
#ifndef LORATNC_CONFIG_EDIT_H
#define LORATNC_CONFIG_EDIT_H

#include <stdbool.h>
#include <stddef.h>

/* A group at the top of the file, such as "station", or an entry of a list there. */
struct edit_place {
    const char *name;
    size_t index;
};

/*
 * `value` is one line, and stays a value whatever is in it. NULL takes the key out. A group that
 * the file lacks is added, but an entry of a list must be there.
 */
char *edit_set(char *text, struct edit_place place, const char *key, const char *value,
               bool is_text);
/* Adds { type = "TYPE"; } to the end of a list that is there. */
char *edit_add_entry(char *text, const char *list, const char *type);
/* Turns an entry into a comment, so that nothing of it is lost. The list must have another. */
char *edit_comment_out(char *text, struct edit_place place);

#endif
