/* Bytes as hexadecimal text. */
#ifndef LORATNC_HEX_H
#define LORATNC_HEX_H

#include <loratnc/error.h>

#include <stddef.h>
#include <stdint.h>

/* Upper case and NUL-terminated, so `text` needs 2 * length + 1 characters. */
enum ltnc_error ltnc_hex_encode(const uint8_t *bytes, size_t length, char *text, size_t capacity);

/* Takes either case, and blanks between bytes. */
enum ltnc_error ltnc_hex_decode(const char *text, size_t text_length, uint8_t *bytes,
                                size_t capacity, size_t *length);

#endif
