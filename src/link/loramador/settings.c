#include "link/loramador/settings.h"

#include "config/callsign.h"

#include <math.h>
#include <string.h>

#define FIELD(member) KEY_FIELD(struct node_settings, member)

const struct key node_keys[] = {
    {"profile", KEY_CHOICE, FIELD(profile), .choices = ltnc_mesh_profile_names},
    {"callsign", KEY_CODE, FIELD(options.callsign)},
    {"repeater", KEY_BOOLEAN, FIELD(options.repeater)},
    {"beacon_interval", KEY_INTEGER, FIELD(options.beacon_interval_s),
     .max = MESH_MAX_BEACON_INTERVAL_S, .fallback = 600, .unit = "s"},
    {"beacon_text", KEY_TEXT, FIELD(beacon_text)},
    {"passphrase", KEY_TEXT, FIELD(passphrase), .secret = true},
    {"timestamp", KEY_BOOLEAN, FIELD(timestamp)},
    {"retries", KEY_INTEGER, FIELD(retries), .max = MESH_MAX_RETRIES,
     .fallback = MESH_RETRIES_NOT_SET},
    {"retry_interval", KEY_NUMBER, FIELD(retry_interval_s), .min = 0.1, .max = 300, .fallback = NAN,
     .unit = "s"},
    {0},
};

static bool check_callsign(struct mesh_options *options, const struct station *station,
                           struct problem *problem)
{
    struct mesh_options given = *options;
    callsign_normalise(given.callsign);
    const char *callsign = given.callsign[0] ? given.callsign : station->callsign;
    if (!callsign[0])
        return problem_with_key(
            problem, "link",
            "a LoRaMaDoR node needs a callsign. Add station = { callsign = \"...\"; };");
    const enum ltnc_error error =
        ltnc_mesh_parse_station(callsign, strlen(callsign), options->callsign);
    if (error)
        return problem_with_key(
            problem, "callsign",
            "%s cannot be a LoRaMaDoR node: %s. Give this radio a callsign that can.", callsign,
            ltnc_strerror(error));
    return true;
}

bool node_settings_check(void *untyped, const struct station *station, struct problem *problem)
{
    struct node_settings *settings = untyped;
    if (!mesh_beacon_interval_is_valid(settings->options.beacon_interval_s))
        return problem_with_key(problem, "beacon_interval",
                                "beacon_interval must be %d to %d s, or 0 for no beacons",
                                MESH_MIN_BEACON_INTERVAL_S, MESH_MAX_BEACON_INTERVAL_S);
    if (settings->passphrase[0])
        ltnc_mesh_derive_key(settings->passphrase, strlen(settings->passphrase),
                             settings->options.key);
    return check_callsign(&settings->options, station, problem);
}
