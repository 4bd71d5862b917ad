/* From a file's bytes, as editors save and people type them, to libconfig's tree. */
#ifndef LORATNC_CONFIG_SOURCE_H
#define LORATNC_CONFIG_SOURCE_H

#include "base/problem.h"

#include <libconfig.h>
#include <stddef.h>

enum {
    SOURCE_MAX_BYTES = 64 * 1024,
};

/* `tree` comes from config_init(). A syntax error gets its line and its likeliest cause. */
bool source_parse(const char *bytes, size_t length, config_t *tree, struct problem *problem);

#endif
