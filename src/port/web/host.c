#include "port/web/host.h"

#include "base/text.h"

#include <arpa/inet.h>
#include <string.h>
#include <strings.h>

bool host_is_loopback(const char *host)
{
    char name[32];
    if (!text_copy(name, sizeof name, host))
        return false;
    char *port = strrchr(name, ':');
    if (port && port[1 + strspn(port + 1, "0123456789")] == '\0')
        *port = '\0';

    struct in_addr v4;
    if (inet_pton(AF_INET, name, &v4) == 1)
        return ntohl(v4.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return strcasecmp(name, "localhost") == 0 || strcasecmp(name, "localhost.") == 0 ||
           strcmp(name, "[::1]") == 0;
}

bool host_is_origin(const char *host, const char *origin)
{
    const char *scheme_end = strstr(origin, "://");
    return host && scheme_end && strcasecmp(scheme_end + strlen("://"), host) == 0;
}
