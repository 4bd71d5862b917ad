#include "daemon/supervisor.h"

void supervisor_ready(void)
{
}
void supervisor_reloading(void)
{
}
void supervisor_stopping(void)
{
}
