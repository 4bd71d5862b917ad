/* Gives an arq station a network key: the one of its network, or a new one. */
#ifndef LORATNC_CLI_SETUP_NETWORK_KEY_H
#define LORATNC_CLI_SETUP_NETWORK_KEY_H

#include "cli/setup/draft.h"

/* Makes a key if the draft's is the word "new". */
bool setup_make_key(struct draft *draft, struct problem *problem);
void setup_offer_key(struct draft *draft);
void setup_tell_key(const struct draft *draft);

#endif
