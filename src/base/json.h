/* JSON values from what the air and the sensors really give. */
#ifndef LORATNC_BASE_JSON_H
#define LORATNC_BASE_JSON_H

#include <jansson.h>
#include <stdint.h>

/* Null for NAN. */
json_t *json_measured(double value);
/* Escaped as by text_escape(), so always valid UTF-8. Null when empty. */
json_t *json_shown(const void *bytes, size_t length);
json_t *json_shown_text(const char *text);
/* Null when empty. */
json_t *json_hex(const uint8_t *bytes, size_t length);
/* One line with no newline. Release it with free(). */
char *json_to_line(const json_t *value);

#endif
