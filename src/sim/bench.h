/* The modules on the bench, by name. */
#ifndef LORATNC_SIM_BENCH_H
#define LORATNC_SIM_BENCH_H

#include "sim/module.h"

/* Each description is NAME[:TYPE[:BAUD|BOARD]]. Call bench_close() even if this fails. */
bool bench_open(const char *directory, char *const *descriptions, size_t count,
                struct problem *problem);
void bench_close(void);

/* NULL past the last. */
struct module *bench_module(size_t index);
/* NULL, with a problem, if there is none. `name` may be NULL. */
struct module *bench_find(const char *name, struct problem *problem);

#endif
