#include "base/systemd.h"

#include "base/log.h"

#include <stdlib.h>

struct libsystemd libsystemd;

bool systemd_load(struct problem *problem)
{
    static const struct library_symbol symbols[] = {
        LIBRARY_SYMBOL(libsystemd, sd_bus_add_match_async),
        LIBRARY_SYMBOL(libsystemd, sd_bus_call_method_async),
        LIBRARY_SYMBOL(libsystemd, sd_bus_close_unref),
        LIBRARY_SYMBOL(libsystemd, sd_bus_error_has_name),
        LIBRARY_SYMBOL(libsystemd, sd_bus_get_events),
        LIBRARY_SYMBOL(libsystemd, sd_bus_get_fd),
        LIBRARY_SYMBOL(libsystemd, sd_bus_get_timeout),
        LIBRARY_SYMBOL(libsystemd, sd_bus_message_get_error),
        LIBRARY_SYMBOL(libsystemd, sd_bus_message_is_signal),
        LIBRARY_SYMBOL(libsystemd, sd_bus_message_read),
        LIBRARY_SYMBOL(libsystemd, sd_bus_open_system),
        LIBRARY_SYMBOL(libsystemd, sd_bus_process),
        LIBRARY_SYMBOL(libsystemd, sd_listen_fds_with_names),
        LIBRARY_SYMBOL(libsystemd, sd_notify),
        LIBRARY_SYMBOL(libsystemd, sd_notifyf),
        LIBRARY_SYMBOL(libsystemd, sd_pid_notify_with_fds),
        LIBRARY_SYMBOL(libsystemd, sd_watchdog_enabled),
        {0},
    };
    static bool loaded;
    loaded = loaded || library_load("libsystemd.so.0", "libsystemd0", symbols, problem);
    return loaded;
}

bool systemd_supervises(void)
{
    static struct log_limit failures;
    struct problem problem;
    if (!getenv("NOTIFY_SOCKET"))
        return false;
    if (systemd_load(&problem))
        return true;
    log_limited(&failures, LEVEL_ERROR, "%s", problem.text);
    return false;
}
