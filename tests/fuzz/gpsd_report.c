/* Whatever gpsd says, a fix is either absent or one that APRS can carry. */
#include "fuzz.h"
#include "port/beacon/compose.h"
#include "port/beacon/fix.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static bool loaded;
    struct problem problem;
    loaded = loaded || fix_load_library(&problem);
    assert(loaded);

    struct fix fix = {0};
    char *line = strndup((const char *)data, size);
    fix_take_report(&fix, line, 1);
    free(line);

    const struct ltnc_aprs_position *position = fix_position(&fix, 1);
    const struct beacon_settings settings = {.symbol = "/>", .send_altitude = size % 2};
    struct beacon_frame frame;
    assert(!position || beacon_compose(BEACON_POSITION,
                                       &(struct beacon_content){&settings, "N0CALL", "APZ438",
                                                                .position = position},
                                       &frame) == LTNC_OK);
    return 0;
}
