#include "base/moment.h"

#include "base/clock.h"
#include "base/files.h"

#include <math.h>
#include <string.h>

/* The start of 2020. A clock that shows less has not been set. */
static const double earliest_date_s = 1577836800;

struct moment moment_now(void)
{
    static struct moment now;
    size_t length = 0;
    if (!*now.boot &&
        !file_read("/proc/sys/kernel/random/boot_id", now.boot, sizeof now.boot, &length))
        *now.boot = '\0';
    now.boot[strspn(now.boot, "0123456789abcdef-")] = '\0';
    now.uptime_s = clock_now_s();
    now.wall_s = clock_wall_s();
    return now;
}

/*
 * Without boot IDs, the difference of the uptimes still gives a lower bound: after a restart, more
 * time has passed than this boot has lasted.
 */
struct state_age moment_age(const struct moment *then, const struct moment *now)
{
    const bool has_ids = *then->boot && *now->boot;
    const bool has_restarted =
        then->uptime_s > now->uptime_s || (has_ids && strcmp(then->boot, now->boot) != 0);
    const double at_least_s = now->uptime_s - (has_restarted ? 0 : then->uptime_s);
    if ((has_ids && !has_restarted) || then->wall_s < earliest_date_s)
        return (struct state_age){at_least_s, at_least_s};
    return (struct state_age){at_least_s, fmax(at_least_s, now->wall_s - then->wall_s)};
}
