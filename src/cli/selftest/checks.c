#include "cli/selftest/checks.h"

#include "cli/selftest/pattern.h"
#include "cli/selftest/results.h"
#include "cli/selftest/wait.h"
#include "codec/cursor.h"

static const double eager_probe_s = 0.05;
static const double probing_s = 0.25;
static const double host_slack_s = 0.05;

bool check_end_in_outage(const struct tested_module *module)
{
    check_advise("%s: %s", module->radio->name, module->failure.text);
    return check_end(OUTCOME_FAILED, "an outage of %s: %s", module->radio->name,
                     module->failure.text);
}

bool check_start(struct tested_module *module)
{
    char rf[RF_TEXT_SIZE];
    check_begin("driver", "%s to come up and listen", module->radio->driver->name);
    if (!module_start(module))
        return check_end_in_outage(module);
    const char *firmware = modem_status(module->modem)->firmware;
    return check_end(OUTCOME_OK, "%s%slistening on %s", firmware, *firmware ? " " : "",
                     rf_format(&module->rf, rf));
}

static bool check_probe(struct tested_module *module)
{
    check_begin("idle probe", "no false alarm in %.0f ms of probing", probing_s * 1000);
    if (!module_probe_every(module, eager_probe_s))
        return check_end_in_outage(module);
    pause_for(probing_s);
    return module_probe_every(module, 0) ? check_end(OUTCOME_OK, "none")
                                         : check_end_in_outage(module);
}

static bool check_retune(struct tested_module *module)
{
    struct ltnc_lora other = module->rf;
    other.spreading_factor = other.spreading_factor == 8 ? 9 : 8;
    check_begin("retune", "a change to SF%u and back", other.spreading_factor);
    if (!module_tune(module, &other) || !module_tune(module, &module->radio->rf))
        return check_end_in_outage(module);
    return check_end(OUTCOME_OK, "both");
}

bool check_size(struct tested_module *module, size_t length)
{
    const struct packet packet = pattern_packet(length);
    const double limit_s = modem_timing(module->modem, &module->rf, length).cycle_s + host_slack_s;
    check_begin("packet size", "%zu byte%s sent within %.0f ms", length, length == 1 ? "" : "s",
                limit_s * 1000);
    if (!module_send(module, &packet))
        return check_end_in_outage(module);
    const double took_s = module->finished_s - module->ordered_s;
    if (took_s <= limit_s)
        return check_end(OUTCOME_OK, "it sent in %.0f ms", took_s * 1000);
    check_advise("Sending takes longer than the daemon reckons, so stations may talk over each "
                 "other. Run the test again while this computer is idle.");
    return check_end(OUTCOME_NOTE, "it sent only after %.0f ms", took_s * 1000);
}

static bool check_sizes(struct tested_module *module)
{
    /* 135 is the first that a Wio-E5's input timeout cuts. */
    static const size_t lengths[] = {1, 64, 135};
    const size_t longest = modem_status(module->modem)->max_payload;
    if (!module->may_transmit || longest == 0)
        return true;
    for (size_t i = 0; i < COUNT_OF(lengths) && lengths[i] < longest; i++) {
        if (!is_interrupted() && !check_size(module, lengths[i]))
            return false;
    }
    return is_interrupted() || check_size(module, longest);
}

bool check_with_driver(struct tested_module *module)
{
    static bool (*const checks[])(struct tested_module *) = {check_start, check_probe, check_retune,
                                                             check_sizes};
    for (size_t i = 0; i < COUNT_OF(checks); i++) {
        if (is_interrupted() || !checks[i](module))
            return false;
    }
    return true;
}
