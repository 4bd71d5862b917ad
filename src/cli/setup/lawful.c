#include "cli/setup/lawful.h"

#include "base/text.h"
#include "cli/setup/prompt.h"
#include "radio/bands.h"

enum {
    MAX_CHANGES = 3,
};

struct changes {
    struct {
        const char *key;
        const char *unit;
        char value[NAME_SIZE];
    } each[MAX_CHANGES];
    size_t count;
};

/* False if the draft is not valid, or does not transmit. */
static bool sends_with(const struct draft *draft, struct ltnc_lora *rf)
{
    struct problem left_to_the_check;
    const struct draft radio = draft_without_ports(draft);
    struct configuration *configuration = draft_load(&radio, &left_to_the_check);
    const struct rf_plan plan = configuration ? configuration->radios->plan : (struct rf_plan){0};
    configuration_free(configuration);
    *rf = plan.send;
    return plan.sends;
}

bool lawful_confirm_frequency(const struct draft *draft)
{
    struct ltnc_lora rf;
    if (!sends_with(draft, &rf))
        return true;
    const struct band *band = band_of(&rf);
    struct band_limits limits;
    if (band && band_holds(band, &rf))
        return true;
    if (band_european_limits(&rf, &limits) && limits.bandwidth_hz > 0)
        return true; /* a narrower channel fits, and will be offered */
    if (band)
        tell("A channel of %g kHz there crosses the edge of %s (%g to %g MHz).",
             rf.bandwidth_hz / 1e3, band->name, band->low_khz / 1e3, band->high_khz / 1e3);
    else
        tell("That is in no amateur or licence-free band that loratnc knows.");
    return confirm("Use it all the same?", false);
}

static void add_change(struct changes *changes, const char *key, double value, const char *unit)
{
    changes->each[changes->count].key = key;
    changes->each[changes->count].unit = unit;
    text_format(changes->each[changes->count++].value, NAME_SIZE, "%g", value);
}

static struct changes changes_for(const struct draft *draft)
{
    struct changes changes = {0};
    struct ltnc_lora rf;
    struct band_limits limits;
    if (!sends_with(draft, &rf) || !band_european_limits(&rf, &limits))
        return changes;
    if (limits.bandwidth_hz > 0 && limits.bandwidth_hz < rf.bandwidth_hz &&
        !draft_get(draft, "bandwidth")) {
        rf.bandwidth_hz = limits.bandwidth_hz;
        add_change(&changes, "bandwidth", rf.bandwidth_hz / 1e3, " kHz");
        band_european_limits(&rf, &limits);
    }
    if (rf.power_dbm > limits.power_dbm && !draft_get(draft, "power"))
        add_change(&changes, "power", limits.power_dbm, " dBm");
    if (!draft_get(draft, "duty_cycle"))
        add_change(&changes, "duty_cycle", limits.duty_cycle_percent, "% of the time");
    return changes;
}

void lawful_offer(struct draft *draft)
{
    const struct changes changes = changes_for(draft);
    char list[PATH_SIZE] = "";
    if (changes.count == 0)
        return;
    for (size_t i = 0; i < changes.count; i++)
        text_append(list, sizeof list, "%s%s%s", i > 0 ? ", " : "", changes.each[i].value,
                    changes.each[i].unit);
    tell("On this frequency, Europe allows no more than: %s.", list);
    if (!confirm("Keep to that?", true))
        return;
    for (size_t i = 0; i < changes.count; i++)
        draft_suggest(draft, "radio", changes.each[i].key, changes.each[i].value);
}

void lawful_tell_options(const struct draft *draft)
{
    const struct changes changes = changes_for(draft);
    char options[PATH_SIZE] = "";
    for (size_t i = 0; i < changes.count; i++)
        text_append(options, sizeof options, " --set %s=%s", changes.each[i].key,
                    changes.each[i].value);
    if (changes.count > 0)
        tell("To keep to Europe's limits, run setup again with --force%s", options);
}
