/* Brings the running radios and ports into line with a configuration, disturbing the fewest. */
#ifndef LORATNC_DAEMON_RUNNING_H
#define LORATNC_DAEMON_RUNNING_H

#include "daemon/configuration.h"

/* Whether the configuration's addresses and paths are free or ours. Changes nothing. */
bool running_can_apply(const struct running_station *running,
                       const struct configuration *configuration, struct problem *problem);
/* On failure the station is partly changed, and no new radio has started: apply another or stop. */
bool running_apply(struct running_station *running, const struct configuration *configuration,
                   struct problem *problem);
void running_stop(struct running_station *running);

#endif
