/* The event log: one JSON object a line, described in loratnc-sim(1). */
#ifndef LORATNC_SIM_EVENTS_H
#define LORATNC_SIM_EVENTS_H

#include <jansson.h>
#include <loratnc/lora.h>

/* "-" is standard output. Until then events go nowhere. False, with errno, on failure. */
bool events_open(const char *path);
void events_close(void);

/* `module` may be NULL. Takes over `details`, an object or NULL. */
void event(const char *name, const char *module, json_t *details);
json_t *event_rf(const struct ltnc_lora *rf);

#endif
