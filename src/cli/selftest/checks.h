/* The checks of one module that suit any driver. Each is false if the module is not usable. */
#ifndef LORATNC_CLI_SELFTEST_CHECKS_H
#define LORATNC_CLI_SELFTEST_CHECKS_H

#include "cli/selftest/module.h"

/* These start the driver and leave it running. The second goes on to all the other checks. */
bool check_start(struct tested_module *module);
bool check_with_driver(struct tested_module *module);
/* These need it running. */
bool check_size(struct tested_module *module, size_t length);
/* Ends the present check with the module's `failure`. */
bool check_end_in_outage(const struct tested_module *module);

#endif
