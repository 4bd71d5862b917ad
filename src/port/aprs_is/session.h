/* Keeps one connection to an APRS-IS server logged in, for as long as it takes. */
#ifndef LORATNC_PORT_APRS_IS_SESSION_H
#define LORATNC_PORT_APRS_IS_SESSION_H

#include "port/aprs_is/dialer.h"
#include "port/aprs_is/protocol.h"

enum {
    FILTER_SIZE = 256,
};

struct session_login {
    struct remote server;
    char callsign[CALLSIGN_SIZE];
    char filter[FILTER_SIZE];
    int32_t passcode;
    double timeout_s; /* of silence from the server */
};

struct session_handlers {
    void (*verified)(void *owner);
    /* Only while the login is verified. */
    void (*packet)(void *owner, const struct ltnc_tnc2 *packet);
};

struct aprs_is_session;

/* Copies `login`. `name` starts its log lines, and must outlive it. */
struct aprs_is_session *session_open(const char *name, const struct session_login *login,
                                     const struct session_handlers *handlers, void *owner);
void session_close(struct aprs_is_session *session);

/* A whole line with its CRLF. It goes now or never: false if the server cannot take it. */
bool session_write(struct aprs_is_session *session, const uint8_t *line, size_t length);
bool session_is_up(const struct aprs_is_session *session);
void session_status(const struct aprs_is_session *session, json_t *status);

#endif
