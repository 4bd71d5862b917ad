/* The event log: one JSON object a line, described in loratnc-sim(1). */
#ifndef LORATNC_SIM_EVENTS_H
#define LORATNC_SIM_EVENTS_H

#include <jansson.h>
#include <loratnc/lora.h>

/* "-" is standard output. Until then events go nowhere. False, with errno, on failure. */
bool events_open(const char *path);
void events_close(void);

bool events_are_wanted(void);
void events_write(const char *name, const char *module, json_t *details);

/* `module` may be NULL. `details` is a new object or NULL, and is only made if there is a log. */
#define event(name, module, details)                                                               \
    (events_are_wanted() ? events_write(name, module, details) : (void)0)

json_t *event_rf(const struct ltnc_lora *rf);

#endif
