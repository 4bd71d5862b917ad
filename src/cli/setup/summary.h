/* What setup says once the file is written. */
#ifndef LORATNC_CLI_SETUP_SUMMARY_H
#define LORATNC_CLI_SETUP_SUMMARY_H

#include "cli/setup/draft.h"

/* What the station will do, the daemon's warnings about it, and how to start it. */
void summary_tell(const struct draft *draft, const struct configuration *configuration,
                  const char *path);

#endif
