#include "port/aprs_is/settings.h"

#include <loratnc/tnc2.h>
#include <math.h>
#include <string.h>

enum {
    USUAL_PORT = 14580,
};

static bool parse_server(const config_setting_t *setting, void *field, struct problem *problem)
{
    char buffer[HOST_SIZE + sizeof "[]:65535"];
    const char *text = setting_text(setting, buffer, sizeof buffer, problem);
    return text && (remote_parse(text, USUAL_PORT, field) ||
                    setting_problem(setting, problem,
                                    "server must read \"HOST\" or \"HOST:PORT\", with a port from "
                                    "1 to 65535 and an IPv6 address in brackets."));
}

#define FIELD(member) KEY_FIELD(struct aprs_is_settings, member)

const struct key aprs_is_keys[] = {
    {"server", KEY_CUSTOM, FIELD(server), .parse = parse_server, .required = true},
    {"passcode", KEY_INTEGER, FIELD(passcode), .min = -1, .max = 32767, .required = true,
     .secret = true},
    {"filter", KEY_CODE, FIELD(filter)},
    {"receive_only", KEY_BOOLEAN, FIELD(receive_only)},
    {"path", KEY_CUSTOM, FIELD(path), .parse = path_parse},
    {"gate_clients", KEY_BOOLEAN, FIELD(gate_clients)},
    {"telemetry", KEY_BOOLEAN, FIELD(telemetry)},
    {"beacon", KEY_BOOLEAN, FIELD(beacon)},
    {"comment", KEY_TEXT, FIELD(comment)},
    {"timeout", KEY_NUMBER, FIELD(timeout_s), .min = 1, .max = 3600, .fallback = 60, .unit = "s"},
    {0},
};

bool aprs_is_check_settings(void *settings, const struct endpoint *endpoint,
                            const struct station *station,
                            const struct radio_settings *const *radios, size_t radio_count,
                            struct problem *problem)
{
    (void)endpoint, (void)radios, (void)radio_count;
    const struct aprs_is_settings *wanted = settings;
    if (!*station->callsign || strlen(station->callsign) > LTNC_TNC2_MAX_ADDRESS)
        return problem_set(problem,
                           "an aprs-is port logs in with the station's callsign. Set callsign in "
                           "the station group, at most %d characters.",
                           LTNC_TNC2_MAX_ADDRESS);
    if (wanted->beacon && isnan(station->latitude_deg))
        return problem_with_key(problem, "beacon",
                                "beacon needs latitude and longitude in the station group.");
    if (*wanted->comment && !wanted->beacon)
        return problem_with_key(problem, "comment",
                                "comment goes with the beacon. Set beacon = true, or remove it.");
    return true;
}
