/* The checks that take two modules, whose drivers may differ. */
#ifndef LORATNC_CLI_SELFTEST_PAIR_H
#define LORATNC_CLI_SELFTEST_PAIR_H

#include "cli/selftest/module.h"

/* Both drivers run, and both modules may transmit. False if they are not usable together. */
bool check_pair(struct tested_module *a, struct tested_module *b);

#endif
