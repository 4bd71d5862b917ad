/* File names from the air, and sizes for people. */
#ifndef LORATNC_FILES_NAME_H
#define LORATNC_FILES_NAME_H

#include "files/wire.h"

enum {
    FILE_SIZE_TEXT_SIZE = 16,
};

/*
 * Makes a name of any bytes: visible UTF-8 with no path in it, which starts with neither a dot nor
 * a hyphen, and leaves room for a number. A safe name stays as it is.
 */
void file_name_make_safe(const void *bytes, size_t length, char name[FILE_NAME_SIZE]);
/* Of a safe name: "log.txt" for 1, and "log-2.txt" for 2. */
void file_name_with_number(const char *name, unsigned number, char out[FILE_NAME_SIZE]);

/* "1.2 MB". Returns `text`. */
const char *file_size_text(double bytes, char text[FILE_SIZE_TEXT_SIZE]);

#endif
