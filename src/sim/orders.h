/* The commands that the simulator takes from its user. */
#ifndef LORATNC_SIM_ORDERS_H
#define LORATNC_SIM_ORDERS_H

#include "sim/module.h"

enum order_needs {
    NEEDS_NOTHING,
    NEEDS_SERIAL,
    NEEDS_SPI,
};

struct order {
    const char *name; /* NULL ends a table */
    const char *arguments;
    /* One of these two. `rest` is what follows the name, or the module's name. */
    bool (*on_air)(char *rest, struct problem *problem);
    bool (*on_module)(struct module *module, const struct order *order, char *rest,
                      struct problem *problem);
    enum trap_kind trap;
    bool suits_unplugged;
    enum order_needs needs;
};

extern const struct order air_orders[];
extern const struct order fault_orders[];
extern const struct order hat_orders[];

/* Cuts up `line` as it reads it. */
bool orders_run(char *line, struct problem *problem);
void orders_print_usage(void);
/* Runs each line of standard input from the loop, and answers "ok" or "error: ...". */
void orders_follow_stdin(void);

#endif
