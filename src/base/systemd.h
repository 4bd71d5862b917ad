/* libsystemd, loaded on first need: with the libraries that it brings, it weighs a megabyte. */
#ifndef LORATNC_BASE_SYSTEMD_H
#define LORATNC_BASE_SYSTEMD_H

#include "base/library.h"

#include <systemd/sd-bus.h>
#include <systemd/sd-daemon.h>

/* Filled in once either function below has returned true. */
extern struct libsystemd {
    LIBRARY_FUNCTION(sd_bus_add_match_async);
    LIBRARY_FUNCTION(sd_bus_call_method_async);
    LIBRARY_FUNCTION(sd_bus_close_unref);
    LIBRARY_FUNCTION(sd_bus_error_has_name);
    LIBRARY_FUNCTION(sd_bus_get_events);
    LIBRARY_FUNCTION(sd_bus_get_fd);
    LIBRARY_FUNCTION(sd_bus_get_timeout);
    LIBRARY_FUNCTION(sd_bus_message_get_error);
    LIBRARY_FUNCTION(sd_bus_message_is_signal);
    LIBRARY_FUNCTION(sd_bus_message_read);
    LIBRARY_FUNCTION(sd_bus_open_system);
    LIBRARY_FUNCTION(sd_bus_process);
    LIBRARY_FUNCTION(sd_listen_fds_with_names);
    LIBRARY_FUNCTION(sd_notify);
    LIBRARY_FUNCTION(sd_notifyf);
    LIBRARY_FUNCTION(sd_pid_notify_with_fds);
    LIBRARY_FUNCTION(sd_watchdog_enabled);
} libsystemd;

bool systemd_load(struct problem *problem);
/* Whether systemd started this process, and listens to it. */
bool systemd_supervises(void);

#endif
