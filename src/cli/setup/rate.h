/* A rate that follows the path, for the purposes whose two ends both run loratnc. */
#ifndef LORATNC_CLI_SETUP_RATE_H
#define LORATNC_CLI_SETUP_RATE_H

#include "cli/setup/draft.h"

/* Once the band and the duty cycle are known. It leaves alone what the options have set. */
void rate_make_adaptive(struct draft *draft);
/* What the other end needs. */
void rate_tell(const struct radio_settings *radio);

#endif
