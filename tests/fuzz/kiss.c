#include "fuzz.h"

#include <assert.h>
#include <loratnc/kiss.h>
#include <string.h>

static void check_round_trip(const struct ltnc_kiss_frame *frame)
{
    uint8_t wire[LTNC_KISS_ENCODED_SIZE(LTNC_KISS_MAX_FRAME)];
    struct ltnc_kiss_decoder decoder = {0};
    struct ltnc_kiss_frame again = {0};
    size_t length = 0, frames = 0;
    ltnc_kiss_encode(frame->port, frame->command, frame->data, frame->length, wire, sizeof wire,
                     &length);
    for (size_t i = 0; i < length; i++)
        frames += ltnc_kiss_decode(&decoder, wire[i], &again);
    assert(frames == 1 && again.port == frame->port && again.command == frame->command);
    assert(again.data && again.length == frame->length &&
           memcmp(again.data, frame->data, frame->length) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct ltnc_kiss_decoder decoder = {0};
    struct ltnc_kiss_frame frame;
    for (size_t i = 0; i < size; i++) {
        if (!ltnc_kiss_decode(&decoder, data[i], &frame))
            continue;
        if (!ltnc_kiss_strip_flexnet(&frame))
            ltnc_kiss_strip_smack(&frame);
        if (frame.error == LTNC_OK)
            check_round_trip(&frame);
    }
    return 0;
}
