/* Keeping a new station within its band's rules, as far as radio/bands.h knows them. */
#ifndef LORATNC_CLI_SETUP_LAWFUL_H
#define LORATNC_CLI_SETUP_LAWFUL_H

#include "cli/setup/draft.h"

/* True if the draft sends within a known band or not at all. Otherwise the person decides. */
bool lawful_confirm_frequency(const struct draft *draft);
/* Offers the band's limits, for the keys that the draft leaves open. */
void lawful_offer(struct draft *draft);
/* Says which options would have set them. */
void lawful_tell_options(const struct draft *draft);

#endif
