/*
 * Every driver is tested through modem.h, by checks.h and pair.h. A suite adds what only one kind
 * of module needs. Its driver does not run when these are called, and must not when they return.
 */
#ifndef LORATNC_CLI_SELFTEST_SUITE_H
#define LORATNC_CLI_SELFTEST_SUITE_H

#include "cli/selftest/module.h"
#include "cli/selftest/results.h"

/* Each function is optional. */
struct suite {
    const struct driver_type *driver;
    size_t memory_size; /* of module->memory, which starts zeroed */
    /* Before the common checks. False if the module is not usable. */
    bool (*before)(struct tested_module *module);
    /* After them, if all went well. */
    void (*after)(struct tested_module *module);
    /* Puts back the stored settings. It follows `before` whatever happens, Ctrl-C too. */
    void (*restore)(struct tested_module *module);
};

/* Never NULL: a driver without one gets an empty suite. */
const struct suite *suite_of(const struct driver_type *driver);

extern const struct suite wio_e5_suite;

#endif
