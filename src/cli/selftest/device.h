/* Whether a module's device is there and free, and if not, which program is to blame. */
#ifndef LORATNC_CLI_SELFTEST_DEVICE_H
#define LORATNC_CLI_SELFTEST_DEVICE_H

#include "cli/selftest/module.h"

bool check_device(const struct tested_module *module);
/* For the present check, in which a module is silent: names a program that may be the cause. */
void advise_on_meddlers(void);

#endif
