/* Any packet from the air is rejected, or becomes one printable line and encodes back. */
#include "fuzz.h"

#include <loratnc/aprs438.h>

#include <string.h>

static size_t format(const struct ltnc_aprs438_frame *frame, uint8_t *line)
{
    size_t length = 0;
    const enum ltnc_error error =
        ltnc_aprs438_format(frame, NULL, line, LTNC_APRS438_MAX_LINE, &length);
    assert(!error);
    for (size_t i = 0; i < length; i++)
        assert(line[i] >= ' ' && line[i] <= '~');
    return length;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct ltnc_aprs438_frame frame;
    uint8_t line[LTNC_APRS438_MAX_LINE];
    if (ltnc_aprs438_decode(data, size, &frame))
        return 0;
    const size_t line_length = format(&frame, line);

    uint8_t air[LTNC_APRS438_MAX_PACKET];
    uint8_t again[LTNC_APRS438_MAX_LINE];
    size_t length = 0;
    const bool survives = !ltnc_aprs438_encode(&frame, air, sizeof air, &length) &&
                          !ltnc_aprs438_decode(air, length, &frame) &&
                          format(&frame, again) == line_length;
    assert(survives && memcmp(again, line, line_length) == 0);
    return 0;
}
