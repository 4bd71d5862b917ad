#include "link/aprs/lora_aprs_settings.h"

#include "base/text.h"
#include "link/aprs/header.h"
#include "link/coding_rate.h"

#include <loratnc/lora_aprs.h>
#include <string.h>

const char *const lora_aprs_roles[] = {"terminal", "igate", NULL};

static bool parse_destination(const config_setting_t *setting, void *field, struct problem *problem)
{
    char text[2 * CALLSIGN_SIZE];
    struct ltnc_ax25_address address;
    if (!setting_text(setting, text, sizeof text, problem))
        return false;
    text_capitalise(text);
    if (strncmp(text, "AP", 2) != 0 || strchr(text, '-') ||
        ltnc_ax25_parse_address(text, strlen(text), &address) != LTNC_OK)
        return setting_problem(setting, problem,
                               "destination cannot be \"%s\". Write AP and up to four more letters "
                               "or digits, as in \"" LTNC_APRS_DESTINATION "\".",
                               text);
    return text_copy(field, CALLSIGN_SIZE, text);
}

#define FIELD(member) KEY_FIELD(struct lora_aprs_settings, member)

const struct key lora_aprs_keys[] = {
    {"role", KEY_CHOICE, FIELD(role), .choices = lora_aprs_roles},
    {"destination", KEY_CUSTOM, FIELD(destination), .parse = parse_destination},
    {"transmit_frequency", KEY_INTEGER, FIELD(transmit_frequency_hz), .min = 137, .max = 1020,
     .scale = 1e6, .unit = "MHz"},
    {"transmit_spreading_factor", KEY_INTEGER, FIELD(transmit_spreading_factor), .min = 5,
     .max = 12},
    {"transmit_coding_rate", KEY_CUSTOM, FIELD(transmit_coding_rate),
     .parse = setting_parse_coding_rate},
    MAILBOX_KEYS(struct lora_aprs_settings),
    ROUTER_KEYS(struct lora_aprs_settings),
    {0},
};

struct ltnc_lora lora_aprs_defaults(const void *settings)
{
    (void)settings;
    struct ltnc_lora rf = ltnc_lora_aprs_rf();
    rf.rx_preamble_symbols = rf.tx_preamble_symbols + APRS_PREAMBLE_MARGIN_SYMBOLS;
    return rf;
}

void lora_aprs_plan(const void *settings, struct rf_plan *plan)
{
    const struct lora_aprs_settings *wanted = settings;
    if (wanted->transmit_frequency_hz)
        plan->send.frequency_hz = wanted->transmit_frequency_hz;
    if (wanted->transmit_spreading_factor)
        plan->send.spreading_factor = wanted->transmit_spreading_factor;
    if (wanted->transmit_coding_rate)
        plan->send.coding_rate = wanted->transmit_coding_rate;
}

bool lora_aprs_check_settings(void *settings, const struct station *station,
                              struct problem *problem)
{
    struct lora_aprs_settings *wanted = settings;
    return mailbox_check(&wanted->mailbox, station, problem) &&
           router_check(&wanted->router, wanted->role == LORA_APRS_IGATE, station, problem);
}

struct aprs_gating lora_aprs_gating(const void *settings)
{
    const struct lora_aprs_settings *wanted = settings;
    const bool is_igate = wanted->role == LORA_APRS_IGATE;
    return (struct aprs_gating){
        .to_server = true,
        .to_air = is_igate,
        .radius_km = wanted->router.radius_km,
        .repeating = APRS_REPEATS_FREELY,
        .destination = *wanted->destination ? wanted->destination : LTNC_APRS_DESTINATION,
        .may_only_listen = !is_igate && !wanted->transmit_frequency_hz &&
                           !wanted->transmit_spreading_factor && !wanted->transmit_coding_rate,
    };
}
