/* The first byte picks one of the simulator's parsers: each firmware's, or that of its commands. */
#include "fuzz.h"

#include "sim/bench.h"
#include "sim/orders.h"

#include <stdlib.h>
#include <string.h>

enum {
    MODULE_COUNT = 3,
};

static void set_up(void)
{
    static char wio[] = "a", kiss[] = "b:kiss-modem", hab[] = "c:hab-serial";
    char *const descriptions[MODULE_COUNT] = {wio, kiss, hab};
    struct problem problem;
    schedule_open(10000);
    for (size_t i = 0; i < MODULE_COUNT; i++)
        if (!bench_add(descriptions[i], air_add_site(), &problem))
            abort();
}

static void feed_firmware(struct module *module, const uint8_t *data, size_t size)
{
    module_reset(module);
    alarm_set_after(&module->boot, 0);
    schedule_catch_up();
    for (size_t i = 0; i < size && module->running; i++)
        module->firmware->input(module->state, data[i]);
}

static void feed_orders(const uint8_t *data, size_t size)
{
    struct problem problem = {0};
    char *line = strndup((const char *)data, size);
    const bool obeyed = orders_run(line, &problem);
    assert(obeyed || problem.text[0] != '\0');
    free(line);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!bench_module(0))
        set_up();
    if (size == 0)
        return 0;
    struct module *module = bench_module(data[0] % (MODULE_COUNT + 1));
    if (module)
        feed_firmware(module, data + 1, size - 1);
    else
        feed_orders(data + 1, size - 1);
    return 0;
}
