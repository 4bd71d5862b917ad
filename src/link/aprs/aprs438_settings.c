#include "link/aprs/aprs438_settings.h"

#include "link/aprs/clients.h"

#include <loratnc/aprs438.h>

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
    {"acknowledge", KEY_BOOLEAN, FIELD(acknowledge)},
    ROUTER_KEYS(struct aprs438_settings),
    {0},
};

struct ltnc_lora aprs438_defaults(const void *settings)
{
    const struct aprs438_settings *wanted = settings;
    struct ltnc_lora rf = ltnc_aprs438_rf();
    if (wanted->direction == APRS438_DOWNLINK_ONLY)
        rf.frequency_hz = wanted->downlink_frequency_hz;
    return rf;
}

void aprs438_plan(const void *settings, struct rf_plan *plan)
{
    const struct aprs438_settings *wanted = settings;
    struct ltnc_lora downlink = plan->send;
    downlink.invert_iq = true;
    if (wanted->direction != APRS438_DOWNLINK_ONLY)
        downlink.frequency_hz = wanted->downlink_frequency_hz;

    if (wanted->role == APRS438_TERMINAL)
        plan->listen = downlink;
    if (wanted->role == APRS438_IGATE && wanted->direction != APRS438_UPLINK_ONLY)
        plan->send = downlink;
    if (wanted->direction == APRS438_DOWNLINK_ONLY)
        plan->listen = downlink;
    plan->sends = wanted->direction != APRS438_UPLINK_ONLY;
    plan->listens = wanted->direction != APRS438_DOWNLINK_ONLY && wanted->role != APRS438_TRACKER;

    if (wanted->role == APRS438_TERMINAL)
        plan->turns.of_relay = DOWNLINK_TURNS;
    if (wanted->role == APRS438_IGATE && wanted->shared_downlink)
        plan->turns.spread = DOWNLINK_TURNS - 1;
}

bool aprs438_check_settings(void *settings, const struct station *station, struct problem *problem)
{
    const struct aprs438_settings *wanted = settings;
    const bool is_igate = wanted->role == APRS438_IGATE;
    if (wanted->direction != APRS438_BOTH_WAYS && !is_igate)
        return problem_with_key(problem, "direction",
                                "direction is for an i-gate. Set role = \"igate\", or remove it.");
    if (wanted->direction == APRS438_UPLINK_ONLY && wanted->router.radius_km > 0)
        return problem_with_key(problem, "radius",
                                "radius limits what is sent. Move it to the downlink radio.");
    if (wanted->acknowledge && !*station->callsign)
        return clients_need_callsign("acknowledge", problem);
    return router_check(&wanted->router, is_igate, station, problem);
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
    };
}
