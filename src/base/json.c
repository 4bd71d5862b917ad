#include "base/json.h"

#include "base/memory.h"
#include "base/text.h"

#include <loratnc/hex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

json_t *json_measured(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *string_taking(char *text)
{
    json_t *value = *text ? json_string(text) : json_null();
    free(text);
    return value;
}

json_t *json_shown(const void *bytes, size_t length)
{
    const size_t size = TEXT_ESCAPED_SIZE(length);
    return string_taking(text_escape(allocate(size), size, bytes, length));
}

json_t *json_shown_text(const char *text)
{
    return json_shown(text, strlen(text));
}

json_t *json_hex(const uint8_t *bytes, size_t length)
{
    char *text = allocate(2 * length + 1);
    ltnc_hex_encode(bytes, length, text, 2 * length + 1);
    return string_taking(text);
}

char *json_to_line(const json_t *value)
{
    /* Enough digits for a date to the tenth of a millisecond, and few enough to hide binary noise.
     */
    char *line = json_dumps(value, JSON_COMPACT | JSON_REAL_PRECISION(14));
    if (!line)
        abort();
    return line;
}
