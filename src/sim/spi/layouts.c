#include "sim/spi/layouts.h"

#include "base/text.h"

#include <string.h>
#include <strings.h>

static const struct layout layouts[] = {
    {"meshadv-mini", "sx126x", 8, 16, 20, 24, .rx_enable = 12, .has_tcxo = true,
     .dio2_switches = true},
    {"meshadv-pi", "sx126x", 21, 16, 20, 18, .tx_enable = 13, .rx_enable = 12, .has_tcxo = true,
     .harmed_above_dbm = 8},
    {"waveshare-sx1262", "sx126x", 21, 16, 20, 18, .rx_enable = 6, .dio2_switches = true},
    {"rak6421", "sx126x", 8, 22, 24, 16, .supplies = {12, 13}, .has_tcxo = true,
     .dio2_switches = true},
    {"rak6421-slot2", "sx126x", 7, 18, 19, 24, .supplies = {26, 23}, .has_tcxo = true,
     .dio2_switches = true},
    {"adafruit-rfm9x", "sx127x", .select = 7, .irq = 22, .reset = 25},
    {"dragino", "sx127x", .select = 25, .irq = 4, .reset = 17},
    {"uputronics", "sx127x", .select = 8, .irq = 25},
    {"uputronics-ce1", "sx127x", .select = 7, .irq = 16},
    {0},
};

const struct layout *layout_find(const char *chip, const char *name, struct problem *problem)
{
    char known[128] = "";
    for (const struct layout *layout = layouts; layout->name; layout++) {
        if (strcmp(layout->chip, chip) != 0)
            continue;
        if (!name || strcasecmp(name, layout->name) == 0)
            return layout;
        text_append(known, sizeof known, "%s%s", *known ? ", " : "", layout->name);
    }
    problem_set(problem, "no board \"%s\" has an %s. Use one of %s.", name, chip, known);
    return NULL;
}
