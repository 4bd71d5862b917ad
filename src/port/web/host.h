/* HTTP's Host header. */
#ifndef LORATNC_PORT_WEB_HOST_H
#define LORATNC_PORT_WEB_HOST_H

#include <stdbool.h>

/* "localhost", 127.x.x.x or "[::1]", with any port: an ssh tunnel may change it. */
bool host_is_loopback(const char *host);
/* Whether an Origin header, such as "https://pi.local:8443", names `host`. That may be NULL. */
bool host_is_origin(const char *host, const char *origin);

#endif
