/* Asks a person for what the options left open. Each step repeats until its answer is usable. */
#ifndef LORATNC_CLI_SETUP_INTERVIEW_H
#define LORATNC_CLI_SETUP_INTERVIEW_H

#include "cli/setup/draft.h"

void interview_callsign(struct draft *draft);
/* The purpose, its link, what that needs, and the frequency. False if no answer can mend it. */
bool interview_radio(struct draft *draft, bool has_purpose, struct problem *problem);
/* In its place, when nobody may be asked. */
void interview_take_defaults(struct draft *draft);
/* What an i-gate or a tracker may add to its link. The radio must be valid. */
void interview_aprs(struct draft *draft);
/* If the link needs callsigns that differ. The draft must have a callsign and a link. */
void interview_ssid(struct draft *draft);
/* Whether the module could run faster than its factory's baud rate, and would gain by it. */
bool interview_wants_fast_baud(const struct draft *draft);
bool interview_fast_baud(const struct draft *draft);

#endif
