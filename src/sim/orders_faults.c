/* Commands that make one module misbehave. */
#include "sim/orders.h"

#include "base/text.h"
#include "sim/wio_e5_quirks.h"
#include "sim/words.h"

#include <string.h>

enum {
    MAX_NOISE = 4096,
};

static bool unplug(struct module *module, const struct order *order, char *rest,
                   struct problem *problem)
{
    (void)order, (void)rest, (void)problem;
    module_unplug(module);
    return true;
}

static bool plug(struct module *module, const struct order *order, char *rest,
                 struct problem *problem)
{
    (void)order, (void)rest;
    if (module_is_plugged(module))
        return problem_set(problem, "%s is already plugged in", module->name);
    return module_plug(module, problem);
}

static bool reset(struct module *module, const struct order *order, char *rest,
                  struct problem *problem)
{
    (void)order, (void)rest, (void)problem;
    module_reset(module);
    return true;
}

static bool hang(struct module *module, const struct order *order, char *rest,
                 struct problem *problem)
{
    (void)order, (void)rest, (void)problem;
    module_hang(module);
    return true;
}

static bool put_to_sleep(struct module *module, const struct order *order, char *rest,
                         struct problem *problem)
{
    (void)order, (void)rest;
    if (!module->firmware->sleep)
        return problem_set(problem, "a %s never sleeps", module->firmware->name);
    module->firmware->sleep(module->state);
    return true;
}

static bool change_baud(struct module *module, const struct order *order, char *rest,
                        struct problem *problem)
{
    (void)order;
    uint32_t baud = 0;
    if (!word_to_baud(next_word(&rest), &baud, problem) || !no_more_words(rest, problem))
        return false;
    module->stored_baud = baud;
    if (module_is_plugged(module))
        module_reset(module);
    return true;
}

static bool limit_adapter(struct module *module, const struct order *order, char *rest,
                          struct problem *problem)
{
    (void)order;
    uint32_t baud = 0;
    double errors = 0.02;
    if (!word_to_baud(next_word(&rest), &baud, problem))
        return false;
    const char *word = next_word(&rest);
    if ((word && !word_to_number(word, "the chance", 0, 1, &errors, problem)) ||
        !no_more_words(rest, problem))
        return false;
    module->faults.adapter_max_baud = baud;
    module->faults.adapter_errors = errors;
    return true;
}

static bool limit_backlog(struct module *module, const struct order *order, char *rest,
                          struct problem *problem)
{
    (void)order;
    double bytes = 0;
    if (!word_to_number(next_word(&rest), "the count", 0, WIRE_CAPACITY, &bytes, problem) ||
        !no_more_words(rest, problem))
        return false;
    module->backlog_limit = (size_t)bytes;
    return true;
}

static bool set_batch(struct module *module, const struct order *order, char *rest,
                      struct problem *problem)
{
    (void)order;
    double seconds = 0;
    if (!word_to_number(next_word(&rest), "the time in seconds", 0, 1, &seconds, problem) ||
        !no_more_words(rest, problem))
        return false;
    module->to_host.longest_batch_s = module->from_host.longest_batch_s = seconds;
    return true;
}

static bool make_noise(struct module *module, const struct order *order, char *rest,
                       struct problem *problem)
{
    (void)order;
    uint8_t bytes[MAX_NOISE];
    double count = 0;
    if (!word_to_number(next_word(&rest), "the count", 1, MAX_NOISE, &count, problem))
        return false;
    const char *target = next_word(&rest);
    const bool to_module = target && strcmp(target, "module") == 0;
    if (target && !to_module && strcmp(target, "host") != 0)
        return problem_set(problem, "noise goes to \"host\" or \"module\", not \"%s\"", target);
    if (!no_more_words(rest, problem))
        return false;
    for (size_t i = 0; i < (size_t)count; i++)
        bytes[i] = dice_byte(&module->dice);
    module_disturb(module, to_module ? &module->from_host : &module->to_host, bytes, (size_t)count);
    return true;
}

static bool emit(struct module *module, const struct order *order, char *rest,
                 struct problem *problem)
{
    (void)order;
    uint8_t bytes[MAX_NOISE];
    size_t length = 0;
    if (!word_to_bytes(next_word(&rest), bytes, sizeof bytes, &length, problem) ||
        !no_more_words(rest, problem))
        return false;
    module_disturb(module, &module->to_host, bytes, length);
    return true;
}

static bool set_trap(struct module *module, const struct order *order, char *rest,
                     struct problem *problem)
{
    struct trap trap = {.name = order->name};
    const char *word = next_word(&rest);
    double count = 1;
    if (word && !word_to_number(word, "the count", 0, 1e9, &count, problem))
        return false;
    if (!text_copy(trap.text, sizeof trap.text, rest))
        return problem_set(problem, "the text has at most %zu characters", sizeof trap.text - 1);
    trap.count = (unsigned)count;
    module->faults.traps[order->trap] = trap;
    return true;
}

static bool loosen(struct module *module, const struct order *order, char *rest,
                   struct problem *problem)
{
    (void)order, (void)rest, (void)problem;
    module->faults.loose = true;
    return true;
}

static bool add_quirk(struct module *module, const struct order *order, char *rest,
                      struct problem *problem)
{
    (void)order;
    return wio_e5_add_quirk(module, rest, problem);
}

static bool heal(struct module *module, const struct order *order, char *rest,
                 struct problem *problem)
{
    (void)order, (void)rest, (void)problem;
    if (module->faults.hung)
        module_reset(module);
    module->faults = (struct faults){0};
    return true;
}

#define TRAP(name, kind)                                                                           \
    {                                                                                              \
        name, "[COUNT [TEXT]]", .on_module = set_trap, .trap = (kind), .suits_unplugged = true     \
    }

const struct order fault_orders[] = {
    {"unplug", "", .on_module = unplug},
    {"plug", "", .on_module = plug, .suits_unplugged = true},
    {"reset", "", .on_module = reset},
    {"hang", "", .on_module = hang},
    {"sleep", "", .on_module = put_to_sleep},
    {"baud", "RATE", .on_module = change_baud, .suits_unplugged = true, .needs = NEEDS_SERIAL},
    {"adapter", "RATE [CHANCE]", .on_module = limit_adapter, .suits_unplugged = true,
     .needs = NEEDS_SERIAL},
    {"backlog", "BYTES", .on_module = limit_backlog, .suits_unplugged = true,
     .needs = NEEDS_SERIAL},
    {"batch", "SECONDS", .on_module = set_batch, .suits_unplugged = true, .needs = NEEDS_SERIAL},
    {"noise", "COUNT [host|module]", .on_module = make_noise, .needs = NEEDS_SERIAL},
    {"emit", "HEX", .on_module = emit, .needs = NEEDS_SERIAL},
    {"loose", "", .on_module = loosen, .suits_unplugged = true, .needs = NEEDS_SERIAL},
    {"quirk", "NAME [VALUE]", .on_module = add_quirk, .suits_unplugged = true},
    TRAP("brownout", TRAP_BROWNOUT),
    TRAP("refuse", TRAP_REFUSE),
    TRAP("ignore", TRAP_IGNORE),
    TRAP("lose-line", TRAP_LOSE_LINE),
    TRAP("cut-line", TRAP_CUT_LINE),
    TRAP("stretch-line", TRAP_STRETCH_LINE),
    {"heal", "", .on_module = heal, .suits_unplugged = true},
    {0},
};
