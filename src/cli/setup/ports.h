/* The ports that a station's purpose and link call for. */
#ifndef LORATNC_CLI_SETUP_PORTS_H
#define LORATNC_CLI_SETUP_PORTS_H

#include "cli/setup/draft.h"

/* The radio must be valid. If it may not ask, false when an option that it needs is missing. */
bool ports_add(struct draft *draft, bool asks, struct problem *problem);

#endif
