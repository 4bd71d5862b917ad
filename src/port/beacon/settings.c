#include "port/beacon/settings.h"

#include "base/text.h"

#include <loratnc/tnc2.h>
#include <math.h>
#include <string.h>

#define USUAL_GPSD "127.0.0.1:2947"

enum {
    DAY_S = 24 * 3600,
    MAX_COMMENT = 43, /* both as the APRS specification has them */
    MAX_STATUS = 62,
};

static bool parse_gpsd(const config_setting_t *setting, void *field, struct problem *problem)
{
    char buffer[ADDRESS_TEXT_SIZE];
    const char *text = setting_text(setting, buffer, sizeof buffer, problem);
    if (!text)
        return false;
    static const struct key as_switch[] = {{"gpsd", KEY_BOOLEAN, .size = sizeof(bool)}, {0}};
    struct problem ignored = {0};
    bool wanted = false;
    if (keys_read(config_setting_parent(setting), as_switch, &wanted, &ignored))
        return !wanted || address_parse(USUAL_GPSD, field, problem);

    char with_port[ADDRESS_TEXT_SIZE];
    const bool is_bare_v6 = *text != '[' && strchr(text, ':') != strrchr(text, ':');
    text_format(with_port, sizeof with_port, is_bare_v6 ? "[%s]%s" : "%s%s", text,
                strrchr(USUAL_GPSD, ':'));
    return address_parse(text, field, &ignored) || address_parse(with_port, field, &ignored) ||
           setting_problem(
               setting, problem,
               "gpsd = \"%s\" is not an IP address and port. Write gpsd = true for this "
               "machine's gpsd, or an address such as \"" USUAL_GPSD "\".",
               text);
}

#define FIELD(member) KEY_FIELD(struct beacon_settings, member)

/* clang-format off */
const struct key beacon_keys[] = {
    {"position", KEY_BOOLEAN, FIELD(send_position), .fallback = true},
    {"symbol", KEY_CODE, FIELD(symbol)},
    {"path", KEY_CUSTOM, FIELD(path), .parse = path_parse},
    {"comment", KEY_TEXT, FIELD(comment), .max = MAX_COMMENT},
    {"interval", KEY_NUMBER, FIELD(interval_s), 0, DAY_S, 1800, .unit = "s"},
    {"status", KEY_TEXT, FIELD(status), .max = MAX_STATUS},
    {"status_interval", KEY_NUMBER, FIELD(status_interval_s), 1, DAY_S, 3600, .unit = "s"},
    {"file", KEY_PATH, FIELD(file)},
    {"file_interval", KEY_NUMBER, FIELD(file_interval_s), 1, DAY_S, 600, .unit = "s"},
    {"max_file_age", KEY_NUMBER, FIELD(max_file_age_s), 1, DAY_S, 0, .unit = "s"},
    {"gpsd", KEY_CUSTOM, FIELD(gpsd), .parse = parse_gpsd},
    {"altitude", KEY_BOOLEAN, FIELD(send_altitude)},
    {"fast_interval", KEY_NUMBER, FIELD(fast_interval_s), 1, DAY_S, 120, .unit = "s"},
    {"slow_speed", KEY_NUMBER, FIELD(slow_speed_km_h), 1, 1000, 4, .unit = "km/h"},
    {"fast_speed", KEY_NUMBER, FIELD(fast_speed_km_h), 1, 1000, 90, .unit = "km/h"},
    {"turn_angle", KEY_NUMBER, FIELD(turn_angle_deg), 0, 180, 30, .unit = "degrees"},
    {"turn_interval", KEY_NUMBER, FIELD(turn_interval_s), 1, DAY_S, 30, .unit = "s"},
    {"identify", KEY_BOOLEAN, FIELD(identify)},
    {"identify_interval", KEY_NUMBER, FIELD(identify_interval_s), 1, DAY_S, 600, .unit = "s"},
    {0},
};
/* clang-format on */

bool beacon_suits(const struct radio_settings *radio)
{
    /* A mesh has beacons of its own. On arq, the ack of one identification would owe the next. */
    return !radio->link->mesh && !radio->link->peers && radio->plan.sends;
}

static bool check_symbol(struct beacon_settings *settings, struct problem *problem)
{
    char *symbol = settings->symbol;
    if (!*symbol)
        text_copy(symbol, sizeof settings->symbol, address_is_set(&settings->gpsd) ? "/>" : "/-");
    if (strlen(symbol) != 2 || !strchr("/\\0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", symbol[0]) ||
        symbol[1] < '!' || symbol[1] > '~')
        return problem_with_key(problem, "symbol",
                                "symbol = \"%s\" is not an APRS symbol. Write the table (/, \\\\, "
                                "a digit or a capital) and then the code, as in \"/>\" for a car.",
                                symbol);
    if (symbol[1] == '_')
        return problem_with_key(problem, "symbol",
                                "symbol = \"%s\" would turn the position into a weather report. "
                                "Choose another, such as \"/-\" for a house.",
                                symbol);
    return true;
}

static bool check_length(const char *key, const char *text, size_t limit, struct problem *problem)
{
    return strlen(text) <= limit ||
           problem_with_key(problem, key, "%s has %zu bytes, and APRS allows %zu. Shorten it.", key,
                            strlen(text), limit);
}

static bool check_interval(const struct beacon_settings *settings, struct problem *problem)
{
    return settings->interval_s <= 0 || settings->interval_s >= 1 ||
           problem_with_key(problem, "interval",
                            "interval = %g would fill the channel. It is in seconds: write 1800 "
                            "for half an hour, or 0 for no repeats.",
                            settings->interval_s);
}

static bool check_speeds(const struct beacon_settings *settings, struct problem *problem)
{
    return settings->slow_speed_km_h <= settings->fast_speed_km_h ||
           problem_with_key(problem, "slow_speed",
                            "slow_speed (%g km/h) is above fast_speed (%g km/h). Lower it.",
                            settings->slow_speed_km_h, settings->fast_speed_km_h);
}

static bool check_purpose(const struct beacon_settings *settings, const struct station *station,
                          size_t aprs_radios, size_t other_radios, struct problem *problem)
{
    struct ltnc_ax25_address address;
    const char *callsign = station->callsign;
    if (!*callsign)
        return problem_set(problem, "a beacon needs your callsign. Set callsign under station.");
    if (settings->identify && other_radios == 0)
        return problem_with_key(problem, "identify",
                                "identify is for raw and flavor links, and this port has none. "
                                "Remove it: every APRS packet carries your callsign.");
    if (settings->identify &&
        ltnc_ax25_parse_address(callsign, strlen(callsign), &address) != LTNC_OK)
        return problem_with_key(problem, "identify",
                                "identify needs a callsign that AX.25 can carry, such as "
                                "N0CALL-1, and the station's is %s.",
                                callsign);
    if (aprs_radios == 0 && address_is_set(&settings->gpsd))
        return problem_with_key(problem, "gpsd",
                                "positions need an APRS link, and this port has none. "
                                "Give its radio link = \"aprs438\" or \"lora-aprs\".");
    if (aprs_radios == 0 && *settings->file)
        return problem_with_key(problem, "file",
                                "file needs an APRS link, and this port has none. "
                                "Give its radio link = \"aprs438\" or \"lora-aprs\".");
    if (aprs_radios == 0 && !settings->identify)
        return problem_set(problem, "this beacon would send nothing: positions need an APRS link. "
                                    "To identify on a raw or flavor link, set identify = true.");
    const bool has_position = address_is_set(&settings->gpsd) || !isnan(station->latitude_deg);
    if (!(has_position && settings->send_position) && !*settings->status && !*settings->file &&
        !settings->identify)
        return problem_set(problem, "this beacon has nothing to say. Set latitude and longitude "
                                    "under station, or gpsd = true, a status or a file here.");
    return true;
}

bool beacon_check(void *settings, const struct endpoint *endpoint, const struct station *station,
                  const struct radio_settings *const *radios, size_t radio_count,
                  struct problem *problem)
{
    (void)endpoint;
    struct beacon_settings *beacon = settings;
    size_t aprs_radios = 0;
    for (size_t i = 0; i < radio_count; i++)
        aprs_radios += radios[i]->link->aprs != NULL;
    return check_symbol(beacon, problem) &&
           check_length("comment", beacon->comment, MAX_COMMENT, problem) &&
           check_length("status", beacon->status, MAX_STATUS, problem) &&
           check_interval(beacon, problem) && check_speeds(beacon, problem) &&
           check_purpose(beacon, station, aprs_radios, radio_count - aprs_radios, problem);
}
