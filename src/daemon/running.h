/* Brings the running radios and ports into line with a configuration, disturbing the fewest. */
#ifndef LORATNC_DAEMON_RUNNING_H
#define LORATNC_DAEMON_RUNNING_H

#include "daemon/configuration.h"

/* Tries all that could make running_apply() fail, and changes nothing. */
bool running_can_apply(const struct running_station *running,
                       const struct configuration *configuration, struct problem *problem);
/* The part of that which touches no device, path or socket. */
bool running_could_start(const struct configuration *configuration, struct problem *problem);
/* On failure the station is partly changed, and no new radio has started: apply another or stop. */
bool running_apply(struct running_station *running, const struct configuration *configuration,
                   struct problem *problem);
void running_stop(struct running_station *running);

#endif
