#include "radio/advice.h"

#include "base/log.h"
#include "link/rnode.h"
#include "radio/bands.h"

static const char *on_or_off(bool on)
{
    return on ? "on" : "off";
}

static void advise_on_band(const char *name, const struct ltnc_lora *rf)
{
    const struct band *band = band_of(rf);
    const double mhz = rf->frequency_hz / 1e6, half_mhz = rf->bandwidth_hz / 2e6;
    if (!band)
        log_warning("%s: %.9g MHz is in no amateur or licence-free band that loratnc knows. Check "
                    "the frequency, and that you may transmit on it.",
                    name, mhz);
    else if (!band_holds(band, rf))
        log_warning("%s: a channel of %g kHz at %.9g MHz crosses the edge of %s (%g to %g MHz). "
                    "Keep the frequency %g kHz inside the edge, or lower the bandwidth.",
                    name, rf->bandwidth_hz / 1e3, mhz, band->name, band->low_khz / 1e3,
                    band->high_khz / 1e3, half_mhz * 1e3);
}

static void advise_on_europe(const struct radio_settings *settings, const struct ltnc_lora *rf)
{
    const double mhz = rf->frequency_hz / 1e6, khz = rf->bandwidth_hz / 1e3;
    struct band_limits limits;
    if (!band_european_limits(rf, &limits))
        return;
    if (limits.bandwidth_hz != rf->bandwidth_hz && band_holds(band_of(rf), rf)) {
        if (limits.bandwidth_hz > 0)
            log_warning("%s: in Europe, %.9g MHz at %g kHz spans two sub-bands. Set bandwidth = "
                        "%g; to keep to one.",
                        settings->name, mhz, khz, limits.bandwidth_hz / 1e3);
        else
            log_warning("%s: in Europe, %.9g MHz at %g kHz spans two sub-bands. 868.3 and "
                        "869.525 MHz are each in the middle of one.",
                        settings->name, mhz, khz);
    }
    if (rf->power_dbm > limits.power_dbm)
        log_warning("%s: in Europe, %.9g MHz at %g kHz may be used with %d dBm, antenna gain "
                    "included. Set power = %d; or less to keep to that.",
                    settings->name, mhz, khz, limits.power_dbm, limits.power_dbm);
    if (settings->access.duty_cycle_percent > limits.duty_cycle_percent)
        log_warning("%s: in Europe, %.9g MHz at %g kHz may be used %g%% of the time. Set "
                    "duty_cycle = %g; to keep to that.",
                    settings->name, mhz, khz, limits.duty_cycle_percent, limits.duty_cycle_percent);
}

static const char *harm_of_crc(bool on)
{
    return on ? "damaged packets are thrown away before the link can mend them"
              : "damaged packets pass for good ones";
}

static void advise_on_crc(const struct radio_settings *settings, bool actual)
{
    const struct link_type *link = settings->link;
    const bool wanted = settings->rf.crc, specified = link->defaults(settings->link_settings).crc;
    const bool has_specification = link != &raw_link;
    if (actual != wanted)
        log_warning("%s: driver \"%s\" cannot turn the CRC %s, so it stays %s%s%s.", settings->name,
                    settings->driver->name, on_or_off(wanted), on_or_off(actual),
                    actual != specified ? ", and " : "",
                    actual != specified ? harm_of_crc(actual) : "");
    else if (wanted != specified && has_specification)
        log_warning("%s: link \"%s\" is specified with the CRC %s. With it %s, %s. Remove the crc "
                    "key.",
                    settings->name, link->name, on_or_off(specified), on_or_off(wanted),
                    harm_of_crc(wanted));
}

static void advise_on_imposed(const struct radio_settings *settings, const char *key, int wanted,
                              int actual)
{
    if (wanted != actual)
        log_warning("%s: driver \"%s\" cannot set %s, and keeps the modem's own. Stations that use "
                    "the configured value may not be heard. loratnc status shows what is in force.",
                    settings->name, settings->driver->name, key);
}

static void advise_on_modem(const struct radio_settings *settings, const struct ltnc_lora *wanted)
{
    struct ltnc_lora actual = *wanted;
    if (settings->driver->impose)
        settings->driver->impose(&actual);
    advise_on_crc(settings, actual.crc);
    advise_on_imposed(settings, "sync_word", wanted->sync_word, actual.sync_word);
    advise_on_imposed(settings, "invert_iq", wanted->invert_iq, actual.invert_iq);
    advise_on_imposed(settings, "implicit_header", wanted->implicit_header, actual.implicit_header);
    advise_on_imposed(settings, "ldro", ltnc_lora_uses_ldro(wanted), ltnc_lora_uses_ldro(&actual));
}

static void advise_on_rnodes(const struct radio_settings *settings)
{
    struct ltnc_lora actual = settings->plan.send;
    if (settings->driver->impose)
        settings->driver->impose(&actual);
    const uint16_t longest = rnode_longest_preamble(&actual);
    if (actual.tx_preamble_symbols > longest)
        log_warning("%s: an RNode with an SX1262 may give up on a preamble of over %u symbols, and "
                    "this radio sends %u. %s",
                    settings->name, longest, actual.tx_preamble_symbols,
                    actual.tx_preamble_symbols == settings->plan.send.tx_preamble_symbols
                        ? "Remove the preamble key."
                        : "Use another spreading factor, or another modem.");
}

static void advise_on_rates(const struct radio_settings *settings)
{
    const struct ltnc_lora *rf = &settings->plan.send;
    const uint32_t most_hz = settings->plan.max_bandwidth_hz,
                   widest_hz = band_widest_hz(rf, most_hz);
    if (!driver_has_rate(settings->driver, rf))
        log_warning("%s: driver \"%s\" cannot change its rate from packet to packet, so adaptive "
                    "has no effect. Choose the spreading_factor that the paths need.",
                    settings->name, settings->driver->name);
    else if (most_hz > 0 && 1.01 * most_hz < rf->bandwidth_hz)
        log_warning("%s: max_bandwidth is below the bandwidth of %g kHz, and has no effect. Lower "
                    "bandwidth, or remove max_bandwidth.",
                    settings->name, rf->bandwidth_hz / 1e3);
    else if (2 * widest_hz <= most_hz)
        log_warning("%s: at %.9g MHz, a channel wider than %g kHz would leave the band, so none is "
                    "used. Lower max_bandwidth, or move the frequency away from the edge.",
                    settings->name, rf->frequency_hz / 1e6, widest_hz / 1e3);
}

void advise_on_radio(const struct radio_settings *settings)
{
    const struct rf_plan *plan = &settings->plan;
    if (settings->unused_keys[0])
        log_warning("%s: link \"%s\" ignores what belongs to other links: %s.", settings->name,
                    settings->link->name, settings->unused_keys);
    if (settings->driver->advise)
        settings->driver->advise(settings->name, plan);
    advise_on_modem(settings, plan->listens ? &plan->listen : &plan->send);
    if (plan->sends) {
        if (settings->link == &rnode_link)
            advise_on_rnodes(settings);
        if (plan->adapts)
            advise_on_rates(settings);
        advise_on_band(settings->name, &plan->send);
        advise_on_europe(settings, &plan->send);
    }
}
