/* Turns DEVICE[,KEY=VALUE]... into a radio's settings, as the daemon would read them. */
#ifndef LORATNC_CLI_SELFTEST_OPERAND_H
#define LORATNC_CLI_SELFTEST_OPERAND_H

#include "daemon/configuration.h"

/* The options that hold for every module. Each is NULL if it was not given. */
struct shared_keys {
    const char *frequency;
    const char *driver;
    const char *board;
};

/* Its one radio has the lowest power. After a mistake it does not return. */
struct configuration *operand_read(const char *operand, const struct shared_keys *shared);

#endif
