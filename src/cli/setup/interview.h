/* Asks a person for what the options left open. Each step repeats until its answer is usable. */
#ifndef LORATNC_CLI_SETUP_INTERVIEW_H
#define LORATNC_CLI_SETUP_INTERVIEW_H

#include "cli/setup/devices.h"
#include "cli/setup/draft.h"

void interview_device(char path[PATH_SIZE]);
void interview_callsign(struct draft *draft);
/* The link, what that link needs, and the frequency. False if no answer can mend the draft. */
bool interview_radio(struct draft *draft, struct problem *problem);
bool interview_fast_baud(void);

#endif
