#include "cli/selftest/suite.h"

static const struct suite *const suites[] = {
    &wio_e5_suite,
    NULL,
};

const struct suite *suite_of(const struct driver_type *driver)
{
    static const struct suite empty;
    for (const struct suite *const *suite = suites; *suite; suite++) {
        if ((*suite)->driver == driver)
            return *suite;
    }
    return &empty;
}
