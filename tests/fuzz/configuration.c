#include "fuzz.h"

#include "config/edit.h"
#include "config/encoding.h"
#include "daemon/configuration.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

/* However a valid file is spelled, the settings page can edit it. */
static void edit(const char *bytes, size_t length, const struct configuration *before)
{
    struct problem problem;
    char *text = encoding_to_plain(bytes, length);
    const size_t radio = before->radio_count - 1;
    text = edit_set(text, (struct edit_place){"station", 0}, "latitude", "-12.5", false);
    text = edit_set(text, (struct edit_place){"station", 0}, "longitude", "7", false);
    text = edit_set(text, (struct edit_place){"radios", radio}, "max_frame_age", "77", false);
    struct configuration *after = configuration_parse(text, strlen(text), &problem);
    assert(after && after->station.latitude_deg == -12.5 &&
           after->port_count == before->port_count);
    assert(after->radios[radio].max_frame_age_s == 77);
    configuration_free(after);
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct problem problem;
    struct configuration *configuration = configuration_parse((const char *)data, size, &problem);
    assert(configuration || problem.text[0]);
    if (configuration)
        edit((const char *)data, size, configuration);
    configuration_free(configuration);
    return 0;
}
