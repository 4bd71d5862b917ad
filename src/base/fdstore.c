#include "base/fdstore.h"

int fdstore_take(const char *path)
{
    (void)path;
    return -1;
}
bool fdstore_keep(const char *path, int fd)
{
    (void)path, (void)fd;
    return false;
}
void fdstore_forget(const char *path)
{
    (void)path;
}
void fdstore_drop_unclaimed(void)
{
}
