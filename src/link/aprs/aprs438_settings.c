#include "link/aprs/aprs438_settings.h"

#include <loratnc/aprs438.h>
#include <string.h>

enum {
    DOWNLINK_TURNS = 4,
};

const char *const aprs438_roles[] = {"terminal", "tracker", "igate", "simplex", NULL};
static const char *const directions[] = {"both", "uplink", "downlink", NULL};

#define FIELD(member) KEY_FIELD(struct aprs438_settings, member)

const struct key aprs438_keys[] = {
    {"role", KEY_CHOICE, FIELD(role), .choices = aprs438_roles},
    {"direction", KEY_CHOICE, FIELD(direction), .choices = directions},
    {"downlink_frequency", KEY_INTEGER, FIELD(downlink_frequency_hz), .min = 137, .max = 1020,
     .fallback = LTNC_APRS438_DOWNLINK_HZ / 1e6, .scale = 1e6, .unit = "MHz"},
    {"shared_downlink", KEY_BOOLEAN, FIELD(shared_downlink), .fallback = true},
    {"reservation", KEY_BOOLEAN, FIELD(reservation)},
    MAILBOX_KEYS(struct aprs438_settings),
    ROUTER_KEYS(struct aprs438_settings),
    {0},
};

struct ltnc_lora aprs438_defaults(const void *settings)
{
    const struct aprs438_settings *wanted = settings;
    struct ltnc_lora rf = ltnc_aprs438_rf();
    rf.rx_preamble_symbols = rf.tx_preamble_symbols + APRS_PREAMBLE_MARGIN_SYMBOLS;
    if (wanted->direction == APRS438_DOWNLINK_ONLY)
        rf.frequency_hz = wanted->downlink_frequency_hz;
    return rf;
}

void aprs438_plan(const void *settings, struct rf_plan *plan)
{
    const struct aprs438_settings *wanted = settings;
    const bool tracker_listens =
        wanted->role == APRS438_TRACKER && (wanted->reservation || wanted->mailbox.acknowledge);
    struct ltnc_lora downlink = plan->send;
    downlink.invert_iq = true;
    if (wanted->direction != APRS438_DOWNLINK_ONLY)
        downlink.frequency_hz = wanted->downlink_frequency_hz;

    if (wanted->role == APRS438_TERMINAL || tracker_listens)
        plan->listen = downlink;
    if (wanted->role == APRS438_IGATE && wanted->direction != APRS438_UPLINK_ONLY)
        plan->send = downlink;
    if (wanted->direction == APRS438_DOWNLINK_ONLY)
        plan->listen = downlink;
    plan->sends = wanted->direction != APRS438_UPLINK_ONLY;
    plan->listens = wanted->direction != APRS438_DOWNLINK_ONLY &&
                    (wanted->role != APRS438_TRACKER || tracker_listens);

    if (wanted->role == APRS438_TERMINAL)
        plan->turns.of_relay = DOWNLINK_TURNS;
    if (wanted->role == APRS438_IGATE && wanted->shared_downlink)
        plan->turns.spread = DOWNLINK_TURNS - 1;
}

static bool check_reservation(const struct aprs438_settings *wanted, const char *callsign,
                              struct problem *problem)
{
    struct ltnc_ax25_address address;
    if (wanted->role == APRS438_SIMPLEX)
        return problem_with_key(problem, "reservation",
                                "reservation needs an i-gate to give out the slots, and role "
                                "\"simplex\" has none. Remove it, or change the role.");
    if (wanted->direction == APRS438_UPLINK_ONLY)
        return problem_with_key(problem, "reservation",
                                "reservation needs a transmitter. Move it to the downlink radio.");
    return wanted->role != APRS438_IGATE ||
           ltnc_ax25_parse_address(callsign, strlen(callsign), &address) == LTNC_OK ||
           problem_with_key(problem, "reservation",
                            "reservation needs a callsign in the station group that APRS 438 can "
                            "carry, such as N0CALL-10.");
}

bool aprs438_check_settings(void *settings, const struct station *station, struct problem *problem)
{
    struct aprs438_settings *wanted = settings;
    const bool is_igate = wanted->role == APRS438_IGATE;
    if (wanted->direction != APRS438_BOTH_WAYS && !is_igate)
        return problem_with_key(problem, "direction",
                                "direction is for an i-gate. Set role = \"igate\", or remove it.");
    if (wanted->direction == APRS438_UPLINK_ONLY && wanted->router.radius_km > 0)
        return problem_with_key(problem, "radius",
                                "radius limits what is sent. Move it to the downlink radio.");
    return (!wanted->reservation || check_reservation(wanted, station->callsign, problem)) &&
           mailbox_check(&wanted->mailbox, station, problem) &&
           router_check(&wanted->router, is_igate, station, problem);
}

struct aprs_gating aprs438_gating(const void *settings)
{
    const struct aprs438_settings *wanted = settings;
    const bool is_igate = wanted->role == APRS438_IGATE;
    return (struct aprs_gating){
        /* Nothing marks a downlink packet that came from APRS-IS, so a terminal would loop it. */
        .to_server = is_igate || wanted->role == APRS438_SIMPLEX,
        .to_air = is_igate && wanted->direction != APRS438_UPLINK_ONLY,
        .radius_km = wanted->router.radius_km,
        .repeating = is_igate ? APRS_REPEATS_ACROSS : APRS_REPEATS_NEVER,
        .destination = LTNC_APRS_DESTINATION,
    };
}
