#include "sim/bench.h"

#include "base/memory.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "sim/words.h"

#include <stdlib.h>
#include <strings.h>

static const struct firmware *const firmwares[] = {&wio_e5_firmware,
                                                   &kiss_modem_firmware,
                                                   &hab_serial_firmware,
                                                   &meshcore_firmware,
                                                   &sx126x_model,
                                                   &sx127x_model,
                                                   NULL};

static struct module **modules;
static size_t module_count;

static const struct firmware *find_firmware(const char *name, struct problem *problem)
{
    char known[128] = "";
    for (size_t i = 0; firmwares[i]; i++) {
        if (!name || strcasecmp(name, firmwares[i]->name) == 0)
            return firmwares[i];
        text_append(known, sizeof known, "%s%s", i > 0 ? ", " : "", firmwares[i]->name);
    }
    problem_set(problem, "there is no module type \"%s\". Use one of %s.", name, known);
    return NULL;
}

static struct module *module_called(const char *name)
{
    for (size_t i = 0; i < module_count; i++)
        if (strcasecmp(name, modules[i]->name) == 0)
            return modules[i];
    return NULL;
}

static bool check_name(const char *name, struct problem *problem)
{
    size_t length = 0;
    while (is_capital(to_capital((uint8_t)name[length])) || is_digit(name[length]) ||
           name[length] == '_')
        length++;
    if (length == 0 || length >= MODULE_NAME_SIZE || name[length] != '\0')
        return problem_set(problem,
                           "\"%s\" cannot name a module. Use 1 to %d letters, digits or _.", name,
                           MODULE_NAME_SIZE - 1);
    if (module_called(name))
        return problem_set(problem, "two modules are called %s. Rename one.", name);
    return true;
}

struct module *bench_add(char *description, struct site *site, struct problem *problem)
{
    const char *name = strsep(&description, ":");
    const struct firmware *firmware = find_firmware(strsep(&description, ":"), problem);
    if (!firmware || !check_name(name, problem))
        return NULL;
    uint32_t baud = firmware->factory_baud;
    const struct layout *layout = NULL;
    if (firmware->transfer ? !(layout = layout_find(firmware->name, description, problem))
                           : description && !word_to_baud(description, &baud, problem))
        return NULL;
    modules = reallocate(modules, (module_count + 1) * sizeof(struct module *));
    modules[module_count] = module_create(name, firmware, baud, layout, site);
    modules[module_count]->dice = dice_make(DICE_OF_MODULE, module_count, 0);
    return modules[module_count++];
}

void bench_clear(void)
{
    for (size_t i = 0; i < module_count; i++)
        module_unplug(modules[i]);
    air_close();
    while (module_count > 0)
        module_destroy(modules[--module_count]);
    free(modules);
    modules = NULL;
}

struct module *bench_module(size_t index)
{
    return index < module_count ? modules[index] : NULL;
}

struct module *bench_find(const char *name, struct problem *problem)
{
    char known[256] = "";
    struct module *module = name ? module_called(name) : NULL;
    if (module)
        return module;
    for (size_t i = 0; i < module_count; i++)
        text_append(known, sizeof known, " %s", modules[i]->name);
    if (name)
        problem_set(problem, "there is no module \"%s\". The modules are:%s", name, known);
    else
        problem_set(problem, "name a module. The modules are:%s", known);
    return NULL;
}
