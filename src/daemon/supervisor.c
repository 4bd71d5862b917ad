#include "daemon/supervisor.h"

#include "base/clock.h"
#include "base/systemd.h"

#include <stdbool.h>
#include <stdint.h>

static struct timer watchdog;
static double feeding_interval_s;

/* It runs from the event loop, so a loop that is stuck starves the watchdog. */
static void feed_watchdog(void *unused)
{
    (void)unused;
    libsystemd.sd_notify(false, "WATCHDOG=1");
    timer_start(&watchdog, feeding_interval_s);
}

void supervisor_ready(void)
{
    if (!systemd_supervises())
        return;
    libsystemd.sd_notify(false, "READY=1");

    /* This clears the environment, so it finds a watchdog at the first call only. */
    uint64_t timeout_us = 0;
    if (libsystemd.sd_watchdog_enabled(true, &timeout_us) > 0) {
        feeding_interval_s = (double)timeout_us / 1e6 / 2;
        timer_init(&watchdog, feed_watchdog, NULL);
        timer_start(&watchdog, feeding_interval_s);
    }
}

void supervisor_reloading(void)
{
    /* Type=notify-reload tells by the time whether this answers its signal. */
    if (systemd_supervises())
        libsystemd.sd_notifyf(false, "RELOADING=1\nMONOTONIC_USEC=%.0f", clock_now_s() * 1e6);
}

void supervisor_stopping(void)
{
    if (systemd_supervises())
        libsystemd.sd_notify(false, "STOPPING=1");
}
