/* The modules on the bench, by name. */
#ifndef LORATNC_SIM_BENCH_H
#define LORATNC_SIM_BENCH_H

#include "sim/module.h"

/* Cuts up `description`, which is NAME[:TYPE[:BAUD|BOARD]]. NULL, with a problem, on failure. */
struct module *bench_add(char *description, struct site *site, struct problem *problem);
/* Takes away every module, and the air with them. */
void bench_clear(void);

/* NULL past the last. */
struct module *bench_module(size_t index);
/* NULL, with a problem, if there is none. `name` may be NULL. */
struct module *bench_find(const char *name, struct problem *problem);

#endif
