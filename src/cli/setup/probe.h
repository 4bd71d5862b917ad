/* Finds out which module is there, by starting it as the daemon would. Nothing is transmitted. */
#ifndef LORATNC_CLI_SETUP_PROBE_H
#define LORATNC_CLI_SETUP_PROBE_H

#include "cli/setup/draft.h"

struct finding {
    const struct driver_type *driver;
    struct modem_status status;
};

/* The draft's driver and the keys that reach its device, with RF settings that any module takes. */
void probe_draft_of(const struct draft *draft, struct draft *bare);

/* Tries the draft's driver, or each serial one in turn if it names none. */
bool probe_device(const struct draft *bare, struct finding *finding, struct problem *problem);

#endif
