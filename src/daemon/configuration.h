/* The configuration file, read and checked without touching a device or a socket. */
#ifndef LORATNC_DAEMON_CONFIGURATION_H
#define LORATNC_DAEMON_CONFIGURATION_H

#include "port/settings.h"

struct configuration {
    struct station station;
    struct radio_settings radios[MAX_RADIOS];
    size_t radio_count;
    struct port_settings ports[MAX_PORTS];
    size_t port_count;
    struct port_settings control;
    char control_socket[PATH_SIZE];
    bool control_socket_is_default;
};

/* NULL on failure, with the problem's line set where there is one. */
struct configuration *configuration_load(const char *path, struct problem *problem);
struct configuration *configuration_parse(const char *bytes, size_t length,
                                          struct problem *problem);
void configuration_free(struct configuration *configuration);

#endif
