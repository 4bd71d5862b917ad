#include "port/announce.h"

struct announcement *announcement_open(const char *owner, const char *instance_name,
                                       const char *service_type, const union address *address)
{
    (void)owner, (void)instance_name, (void)service_type, (void)address;
    return NULL;
}
void announcement_close(struct announcement *announcement)
{
    (void)announcement;
}
