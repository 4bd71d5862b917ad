/* A line from the server, and the same line as if it had been heard on the air. */
#include "fuzz.h"
#include "port/aprs_is/dialer.h"
#include "port/aprs_is/protocol.h"

#include <stdlib.h>
#include <string.h>

static void check_gated_line(const struct ltnc_tnc2 *heard)
{
    static const char mark[] = "qAR,N0GATE";
    uint8_t line[APRS_IS_LINE_SIZE];
    const size_t length = aprs_is_write(heard, APRS_IS_HEARD_TWO_WAY, "N0GATE", line);
    if (length == 0)
        return;

    /* It is one packet, its path ends in our q construct, and its payload is the one heard. */
    struct ltnc_tnc2 gated;
    assert(aprs_is_read(line, length, &gated) == APRS_IS_PACKET);
    assert(gated.line.length + 2 == length && memcmp(line + length - 2, "\r\n", 2) == 0);
    assert(memcmp(gated.path.bytes + gated.path.length - strlen(mark), mark, strlen(mark)) == 0);
    assert(gated.info.length <= heard->info.length);
    assert(memcmp(gated.info.bytes, heard->info.bytes + heard->info.length - gated.info.length,
                  gated.info.length) == 0);
    /* No gate would pass it on a second time. */
    uint8_t again[APRS_IS_LINE_SIZE];
    assert(aprs_is_write(&gated, APRS_IS_HEARD_TWO_WAY, "N0WEST", again) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct ltnc_tnc2 packet;
    if (aprs_is_read(data, size, &packet) == APRS_IS_PACKET) {
        aprs_is_allows_to_air(&packet);
        check_gated_line(&packet);
    }

    char *text = strndup((const char *)data, size);
    struct remote remote;
    if (text && remote_parse(text, 14580, &remote))
        assert(*remote.host && remote.port > 0);
    free(text);
    return 0;
}
