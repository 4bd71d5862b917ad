#include "fuzz.h"

#include "daemon/configuration.h"

#include <assert.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct problem problem;
    struct configuration *configuration = configuration_parse((const char *)data, size, &problem);
    assert(configuration || problem.text[0]);
    configuration_free(configuration);
    return 0;
}
