/* What babeld needs to find the routes of a larger IP network. */
#ifndef LORATNC_CLI_SETUP_BABEL_H
#define LORATNC_CLI_SETUP_BABEL_H

#include "cli/setup/draft.h"

/* Makes the draft's ip port fit for it. */
void babel_adapt(struct draft *draft);
/* Writes babeld's configuration beside the one at `path`, if the draft wants it. */
bool babel_write(const struct draft *draft, const struct configuration *configuration,
                 const char *path, struct problem *problem);
/* Says how to start it, likewise. */
void babel_tell(const struct draft *draft, const struct configuration *configuration,
                const char *path);

#endif
