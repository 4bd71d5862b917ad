#include "fuzz.h"

#include "driver/wio_e5/reply.h"

#include <assert.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct wio_reader reader = {0};
    struct wio_reply reply;
    for (size_t i = 0; i < size; i++) {
        if (!wio_reader_take(&reader, data[i], &reply))
            continue;
        assert(reply.kind != WIO_PACKET || reply.packet.length <= sizeof reply.packet.bytes);
        assert(strlen(reply.quote) < sizeof reply.quote && !strchr(reply.quote, '\x1b'));
        assert(reply.kind != WIO_VERSION || strlen(reply.version) < sizeof reply.version);
    }
    return 0;
}
