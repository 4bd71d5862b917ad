/* Reads and compares the entries of `ports`. */
#ifndef LORATNC_PORT_SETTINGS_H
#define LORATNC_PORT_SETTINGS_H

#include "port/port.h"

/* What a port is checked against. */
struct port_context {
    const struct station *station;
    const struct radio_settings *radios;
    size_t radio_count;
};

/* `settings` starts zeroed, and needs port_settings_free() even on failure. */
bool port_settings_read(const config_setting_t *group, const struct port_context *context,
                        struct port_settings *settings, struct problem *problem);
/* The control port's settings, which have no entry of their own. */
void port_settings_for_control(const char *socket, const struct port_context *context,
                               struct port_settings *settings);
void port_settings_copy(struct port_settings *to, const struct port_settings *from);
/* Whether they are of one type, and agree in that type's own keys. */
bool port_settings_have_same_keys(const struct port_settings *a, const struct port_settings *b);
/* Whether a port that is open with `old` can take `next` without closing. */
bool port_settings_continue(const struct port_settings *old, const struct port_settings *next);
void port_settings_free(struct port_settings *settings);

#endif
