/* A KISS port, and what it does with the bytes of one client. */
#ifndef LORATNC_PORT_KISS_SESSION_H
#define LORATNC_PORT_KISS_SESSION_H

#include "base/clock.h"
#include "base/log.h"
#include "port/announce.h"
#include "port/loramodem.h"

enum kiss_dialect {
    KISS_PLAIN,
    KISS_LORAMODEM,
};

struct kiss_settings {
    enum kiss_dialect dialect;
    bool allow_retune;
    bool announce;
};

struct kiss_service {
    const struct port *port;
    const struct kiss_settings *settings;
    struct server *server;
    struct announcement *announcement;
    uint64_t ignored_frames;
    struct log_limit complaints;
};

extern const struct server_protocol kiss_protocol;

#endif
