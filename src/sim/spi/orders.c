/* Commands for radio chips, and for what can be in the way of a board on the SPI bus. */
#include "sim/orders.h"

#include "sim/words.h"

static bool claim(struct module *module, const struct order *order, char *rest,
                  struct problem *problem)
{
    (void)order;
    double pin = 0;
    if (!word_to_number(next_word(&rest), "the pin", 0, HEADER_LINES - 1, &pin, problem))
        return false;
    const char *consumer = next_word(&rest);
    return no_more_words(rest, problem) &&
           (header_claim(&module->hat.devices.header, (unsigned)pin, consumer ? consumer : "") ||
            problem_set(problem, "a program is using GPIO %.0f", pin));
}

static bool forbid(struct module *module, const struct order *order, char *rest,
                   struct problem *problem)
{
    (void)order, (void)rest, (void)problem;
    module->hat.devices.are_forbidden = true;
    return true;
}

static bool permit(struct module *module, const struct order *order, char *rest,
                   struct problem *problem)
{
    (void)order, (void)rest, (void)problem;
    module->hat.devices.are_forbidden = false;
    return true;
}

static bool deafen(struct module *module, const struct order *order, char *rest,
                   struct problem *problem)
{
    (void)order, (void)rest;
    if (!module->firmware->deafen)
        return problem_set(problem, "only an sx126x goes deaf");
    module->firmware->deafen(module->state);
    return true;
}

static bool fit_sx1276(struct module *module, const struct order *order, char *rest,
                       struct problem *problem)
{
    (void)order, (void)rest;
    if (module->firmware != &meshcore_firmware)
        return problem_set(problem, "only a meshcore board has a choice of chips");
    *(bool *)module->memory = true;
    return true;
}

const struct order hat_orders[] = {
    {"sx1276", "", .on_module = fit_sx1276, .suits_unplugged = true},
    {"deafen", "", .on_module = deafen},
    {"claim", "PIN [PROGRAM]", .on_module = claim, .suits_unplugged = true, .needs = NEEDS_SPI},
    {"forbid", "", .on_module = forbid, .suits_unplugged = true, .needs = NEEDS_SPI},
    {"permit", "", .on_module = permit, .suits_unplugged = true, .needs = NEEDS_SPI},
    {0},
};
