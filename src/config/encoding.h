/* Text files as Windows, macOS and Unix editors save them. */
#ifndef LORATNC_CONFIG_ENCODING_H
#define LORATNC_CONFIG_ENCODING_H

#include <stddef.h>

/*
 * The text as UTF-8 with LF line ends, without a BOM, and ending in a newline and a NUL. Reads
 * Windows-1252, UTF-16 and UTF-32 too. NULL if it is no text at all. Release it with free().
 */
char *encoding_to_plain(const char *bytes, size_t length);

#endif
