/* The device that the host opens: a pty behind a stable symlink, which can be pulled out. */
#ifndef LORATNC_SIM_TTY_H
#define LORATNC_SIM_TTY_H

#include "sim/module.h"

/* Makes it the module's adapter. Each time that it is plugged in, it has another device name. */
bool tty_attach(struct module *module, const char *link, struct problem *problem);

#endif
