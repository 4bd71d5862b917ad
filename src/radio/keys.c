#include "radio/keys.h"

#include "base/text.h"
#include "link/coding_rate.h"
#include "radio/settings.h"

#include <math.h>
#include <string.h>

#define RADIO(member) KEY_FIELD(struct radio_settings, member)
#define RF(member) KEY_FIELD(struct ltnc_lora, member)

const struct key radio_keys[] = {
    {"name", KEY_CUSTOM, RADIO(name), .parse = setting_parse_name},
    {.name = "driver", .type = KEY_CUSTOM},
    {.name = "link", .type = KEY_CUSTOM},
    {"probe_interval", KEY_NUMBER, RADIO(modem.probe_interval_s), .min = 0.05, .max = 3600,
     .fallback = 30, .unit = "s"},
    {"max_frame_age", KEY_NUMBER, RADIO(max_frame_age_s), .min = 0.1, .max = 86400, .fallback = 120,
     .unit = "s"},
    {"persistence", KEY_INTEGER, RADIO(access.persistence), .max = 255,
     .fallback = PERSISTENCE_AUTO, .takes_auto = true},
    {"slot_time", KEY_NUMBER, RADIO(access.slot_time_ms), .max = 60000, .fallback = NAN,
     .unit = "ms", .takes_auto = true},
    {"holdoff", KEY_NUMBER, RADIO(access.holdoff_ms), .max = 60000, .fallback = NAN, .unit = "ms",
     .takes_auto = true},
    {"max_burst", KEY_NUMBER, RADIO(access.max_burst_s), .max = 3600, .fallback = 30, .unit = "s"},
    {"duty_cycle", KEY_NUMBER, RADIO(access.duty_cycle_percent), .min = 0.001, .max = 100,
     .fallback = INFINITY, .unit = "%"},
    {"aloha_slot", KEY_NUMBER, RADIO(access.aloha_slot_s), .min = 0.01, .max = 600, .unit = "s"},
    {0},
};

static bool parse_bandwidth(const config_setting_t *setting, void *field, struct problem *problem)
{
    char text[32];
    double khz = 0, hz = 0;
    if (!setting_text(setting, text, sizeof text, problem))
        return false;
    if (text_to_quantity(text, "Hz", &hz) && hz >= 1000 && hz < 1e6 &&
        ltnc_lora_bandwidth_near((uint32_t)hz) != 0)
        return problem_set(problem,
                           "bandwidth is in kHz, and %s reads as Hz. Write bandwidth = %g;", text,
                           hz / 1000);
    const bool plausible = text_to_quantity(text, "kHz", &khz) && khz > 0 && khz < 1000;
    *(uint32_t *)field = plausible ? ltnc_lora_bandwidth_near((uint32_t)(khz * 1000)) : 0;
    return *(uint32_t *)field != 0 || problem_set(problem,
                                                  "bandwidth must be 7.8, 10.4, 15.6, 20.8, 31.25, "
                                                  "41.7, 62.5, 125, 250 or 500 kHz, or at "
                                                  "2.4 GHz 203.125, 406.25 or 812.5 kHz, not %s.",
                                                  text);
}

static const char *const ldro_choices[] = {
    [LTNC_LDRO_AUTO] = "auto", [LTNC_LDRO_ON] = "on", [LTNC_LDRO_OFF] = "off", NULL};

const struct key rf_keys[] = {
    {"frequency", KEY_INTEGER, RF(frequency_hz), .min = 137, .max = 2500, .scale = 1e6,
     .unit = "MHz"},
    {"spreading_factor", KEY_INTEGER, RF(spreading_factor), .min = 5, .max = 12},
    {"bandwidth", KEY_CUSTOM, RF(bandwidth_hz), .parse = parse_bandwidth},
    {"power", KEY_INTEGER, RF(power_dbm), .min = -9, .max = 22, .unit = "dBm"},
    {"coding_rate", KEY_CUSTOM, RF(coding_rate), .parse = setting_parse_coding_rate},
    {"sync_word", KEY_INTEGER, RF(sync_word), .max = 255},
    {"preamble", KEY_INTEGER, RF(tx_preamble_symbols), .min = 6, .max = 1000},
    {"receive_preamble", KEY_INTEGER, RF(rx_preamble_symbols), .min = 6, .max = 1000},
    {"crc", KEY_BOOLEAN, RF(crc)},
    {"invert_iq", KEY_BOOLEAN, RF(invert_iq)},
    {"implicit_header", KEY_BOOLEAN, RF(implicit_header)},
    {"ldro", KEY_CHOICE, RF(ldro), .choices = ldro_choices},
    {0},
};
