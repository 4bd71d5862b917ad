/* What the fuzzers of whole ports share. */
#ifndef LORATNC_TESTS_FUZZ_PORT_H
#define LORATNC_TESTS_FUZZ_PORT_H

#include "fuzz.h"

#include "base/text.h"
#include "port/port.h"

#include <sys/un.h>

/* It is never started. Every value in `keys` is a string. */
static inline struct radio *create_radio(const char *keys)
{
    static const struct station station = {.callsign = "N0CALL"};
    struct radio_settings settings = {0};
    struct problem problem;
    config_t config;
    config_init(&config);
    assert(config_read_string(&config, keys));
    assert(radio_settings_read(config_root_setting(&config), 0, &station, &settings, &problem));
    struct radio *radio = radio_create(&settings, &station);
    radio_settings_free(&settings);
    config_destroy(&config);
    return radio;
}

static inline int connect_to(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    text_copy(address.sun_path, sizeof address.sun_path, path);
    assert(fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) == 0);
    return fd;
}

#endif
