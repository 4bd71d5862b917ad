/* What the station tells the server about itself, at no cost in airtime: beacon and telemetry. */
#ifndef LORATNC_PORT_APRS_IS_REPORTER_H
#define LORATNC_PORT_APRS_IS_REPORTER_H

#include "port/aprs_is/settings.h"

struct reporter;

/* Both arguments must outlive it. */
struct reporter *reporter_create(const struct port *port, struct aprs_is_session *session);
void reporter_destroy(struct reporter *reporter);

/* After each verified login. */
void reporter_catch_up(struct reporter *reporter);
void reporter_count(struct reporter *reporter, const struct traffic *traffic, bool was_gated);

#endif
