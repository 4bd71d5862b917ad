#include "sim/wio_e5_quirks.h"

#include "base/text.h"
#include "codec/cursor.h"
#include "sim/words.h"

#include <strings.h>

#define AT(member) offsetof(struct wio_e5_quirks, member)

static const struct quirk {
    const char *name;
    size_t flag;
    size_t value;
    double max_value; /* 0 if it takes none */
} quirks[] = {
    {"timeout", AT(has_stored_timeout), AT(stored_timeout_ms), UINT16_MAX},
    {"clamps-power", AT(clamps_power), AT(max_power_dbm), 22},
    {"refuses-power", AT(refuses_power), AT(max_power_dbm), 22},
    {"echo-first", .flag = AT(echoes_first)},
    {"forgets-timeout", .flag = AT(forgets_timeout)},
    {"sends-cut-line", .flag = AT(sends_cut_line)},
    {"spec-spelling", .flag = AT(spells_as_specified)},
    {"rounds-frequency", .flag = AT(rounds_frequency)},
    {"query-disturbs", .flag = AT(query_disturbs)},
    {"ignores-switches", .flag = AT(ignores_switches)},
    {"low-power", .flag = AT(boots_in_low_power)},
    {"wakes-quickly", .flag = AT(wakes_quickly)},
    {"has-sf5", .flag = AT(has_sf5)},
};

static const struct quirk *find_quirk(const char *name, struct problem *problem)
{
    char known[256] = "";
    for (size_t i = 0; i < COUNT_OF(quirks); i++) {
        if (name && strcasecmp(name, quirks[i].name) == 0)
            return &quirks[i];
        text_append(known, sizeof known, " %s", quirks[i].name);
    }
    problem_set(problem, "name one of these quirks:%s", known);
    return NULL;
}

bool wio_e5_add_quirk(struct module *module, char *words, struct problem *problem)
{
    if (module->firmware != &wio_e5_firmware)
        return problem_set(problem, "only a wio-e5 has quirks");
    const struct quirk *quirk = find_quirk(next_word(&words), problem);
    double number = 0;
    if (!quirk ||
        (quirk->max_value > 0 &&
         !word_to_number(next_word(&words), "the value", 0, quirk->max_value, &number, problem)) ||
        !no_more_words(words, problem))
        return false;

    uint8_t *memory = module->memory;
    const bool set = true;
    const long value = (long)number;
    memcpy(memory + quirk->flag, &set, sizeof set);
    if (quirk->max_value > 0)
        memcpy(memory + quirk->value, &value, sizeof value);
    return true;
}
