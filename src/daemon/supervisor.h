/* Tells systemd how the daemon is doing. Inert when something else started it. */
#ifndef LORATNC_DAEMON_SUPERVISOR_H
#define LORATNC_DAEMON_SUPERVISOR_H

/* Start-up or a reload is over. The first call also starts feeding the watchdog. */
void supervisor_ready(void);
void supervisor_reloading(void);
void supervisor_stopping(void);

#endif
