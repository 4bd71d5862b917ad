/* Text files as Windows, macOS and Unix editors save them. */
#ifndef LORATNC_CONFIG_ENCODING_H
#define LORATNC_CONFIG_ENCODING_H

#include <stddef.h>

/*
 * The text with LF line ends, without a BOM, and ending in a newline and a NUL. UTF-16 and UTF-32
 * become UTF-8, and other bytes stay. NULL if it is no text at all. Release it with free().
 */
char *encoding_to_plain(const char *bytes, size_t length);
/* The way back: `plain` with the line ends and the UTF-8 BOM that `bytes` had. Release it too. */
char *encoding_like(const char *plain, const char *bytes, size_t length);

#endif
