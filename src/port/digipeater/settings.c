#include "port/digipeater/settings.h"

#include "link/aprs.h"
#include "link/aprs/header.h"

#include <string.h>
#include <strings.h>

const char *const digipeater_modes[] = {"wide", "fill-in", NULL};

static bool parse_radio_names(const config_setting_t *setting, void *field, struct problem *problem)
{
    struct radio_names *list = field;
    const size_t count = setting_count(setting);
    if (count == 0 || count > MAX_RADIOS)
        return setting_problem(setting, problem,
                               "%s takes 1 to %d radios. Name them, or leave the key out.",
                               setting_name(setting), MAX_RADIOS);
    for (size_t i = 0; i < count; i++) {
        if (!setting_parse_name(setting_item(setting, i), list->names[i], problem))
            return false;
    }
    return true;
}

static bool parse_repeat_all(const config_setting_t *setting, void *field, struct problem *problem)
{
    bool wanted = false;
    const struct key as_switch[] = {{setting_name(setting), KEY_BOOLEAN, .size = sizeof wanted},
                                    {0}};
    if (!keys_read(config_setting_parent(setting), as_switch, &wanted, problem))
        return false;
    *(enum repeat_all *)field = wanted ? REPEAT_ALL_ACROSS : REPEAT_ALL_NEVER;
    return true;
}

#define FIELD(member) KEY_FIELD(struct digipeater_settings, member)

const struct key digipeater_keys[] = {
    {"mode", KEY_CHOICE, FIELD(rules.mode), .choices = digipeater_modes},
    {"aliases", KEY_CUSTOM, FIELD(rules.aliases), .parse = callsigns_parse},
    {"ignore", KEY_CUSTOM, FIELD(rules.ignore), .parse = callsigns_parse_patterns},
    {"max_hops", KEY_INTEGER, FIELD(rules.max_hops), .min = 1, .max = 16, .fallback = 4},
    {"viscous_delay", KEY_NUMBER, FIELD(viscous_delay_s), .max = 10, .unit = "s"},
    {"airtime_limit", KEY_NUMBER, FIELD(airtime_limit_percent), .min = 0.1, .max = 100,
     .fallback = 40, .unit = "%"},
    {"source_airtime_limit", KEY_NUMBER, FIELD(source_airtime_limit_percent), .min = 0.1,
     .max = 100, .fallback = 10, .unit = "%"},
    {"fallback", KEY_BOOLEAN, FIELD(is_fallback)},
    {"repeat_all", KEY_CUSTOM, FIELD(repeat_all), .parse = parse_repeat_all},
    {"from", KEY_CUSTOM, FIELD(from), .parse = parse_radio_names},
    {"to", KEY_CUSTOM, FIELD(to), .parse = parse_radio_names},
    {0},
};

static enum aprs_repeating repeating_of(const struct radio_settings *radio)
{
    const struct aprs_operations *aprs = radio->link->aprs;
    return aprs ? aprs->gating(radio->link_settings).repeating : APRS_REPEATS_FREELY;
}

/* A mesh has relays of its own. */
bool digipeater_suits(const struct radio_settings *radio)
{
    return !radio->link->mesh && repeating_of(radio) != APRS_REPEATS_NEVER;
}

static bool is_given(const struct radio_names *list)
{
    return list->names[0][0] != '\0';
}

static bool is_named(const struct radio_names *list, const struct radio_settings *radio)
{
    for (size_t i = 0; i < MAX_RADIOS; i++) {
        if (strcasecmp(list->names[i], radio->name) == 0)
            return true;
    }
    return false;
}

bool digipeater_joins(const struct digipeater_settings *settings, const struct radio_settings *from,
                      const struct radio_settings *to)
{
    if (is_given(&settings->from) && !is_named(&settings->from, from))
        return false;
    if (is_given(&settings->to) ? !is_named(&settings->to, to) : from != to)
        return false;
    const bool is_within_igate =
        repeating_of(from) == APRS_REPEATS_ACROSS && repeating_of(to) == APRS_REPEATS_ACROSS;
    return !is_within_igate && from->plan.listens && to->plan.sends;
}

struct own_radios {
    const struct radio_settings *const *each;
    size_t count;
};

static bool check_name(const char *key, const char *name, struct own_radios radios,
                       struct problem *problem)
{
    const bool must_send = strcmp(key, "to") == 0;
    for (size_t i = 0; i < radios.count; i++) {
        if (strcasecmp(radios.each[i]->name, name) != 0)
            continue;
        const struct rf_plan plan = radios.each[i]->plan;
        return (must_send ? plan.sends : plan.listens) ||
               problem_with_key(problem, key, "%s names \"%s\", which only %s. Name another radio.",
                                key, name, must_send ? "receives" : "sends");
    }
    return problem_with_key(problem, key,
                            "%s names \"%s\", which is not among this port's radios. Check its "
                            "spelling. A digipeater takes no LoRaMaDoR radio, and none that sends "
                            "on an APRS 438 uplink.",
                            key, name);
}

static bool check_names(const char *key, const struct radio_names *list, struct own_radios radios,
                        struct problem *problem)
{
    for (size_t i = 0; i < MAX_RADIOS && list->names[i][0]; i++) {
        if (!check_name(key, list->names[i], radios, problem))
            return false;
    }
    return true;
}

static bool check_callsign(const char *callsign, const struct radio_settings *to,
                           struct problem *problem)
{
    struct ltnc_ax25_address address;
    if (!header_is_address(span_of_text(callsign)))
        return problem_set(problem,
                           "a digipeater signs what it repeats. Set callsign in the station group, "
                           "up to %d letters, digits and hyphens.",
                           LTNC_TNC2_MAX_ADDRESS);
    return to->link->aprs ||
           ltnc_ax25_parse_address(callsign, strlen(callsign), &address) == LTNC_OK ||
           problem_set(problem,
                       "a digipeater on \"%s\" needs a callsign that AX.25 can carry, such as "
                       "N0CALL-1, and the station's is %s.",
                       to->name, callsign);
}

static bool is_muted_by_coding_rate(const struct radio_settings *radio)
{
    return radio->link == &lora_aprs_link && radio->driver->max_payload > 0 && !radio->plan.sends;
}

static bool explain_no_way(struct own_radios radios, struct problem *problem)
{
    for (size_t i = 0; i < radios.count; i++) {
        if (is_muted_by_coding_rate(radios.each[i]))
            return problem_set(problem,
                               "\"%s\" cannot send at its coding_rate, so it cannot repeat. Give "
                               "it transmit_coding_rate = 5, which every receiver reads.",
                               radios.each[i]->name);
        if (repeating_of(radios.each[i]) == APRS_REPEATS_ACROSS)
            return problem_set(problem,
                               "APRS 438 forbids digipeating on the uplink, and the i-gate repeats "
                               "on the downlink already. Remove this port, or give it \"from\" and "
                               "\"to\" to repeat between the i-gate and another radio.");
    }
    return problem_set(problem, "this digipeater has no radio that both hears and transmits. Give "
                                "it \"to\", with the name of a radio that transmits.");
}

bool digipeater_check(void *settings, const struct endpoint *endpoint,
                      const struct station *station, const struct radio_settings *const *radios,
                      size_t radio_count, struct problem *problem)
{
    (void)endpoint;
    const struct digipeater_settings *wanted = settings;
    const struct own_radios own = {radios, radio_count};
    bool has_way = false;
    if (!check_names("from", &wanted->from, own, problem) ||
        !check_names("to", &wanted->to, own, problem))
        return false;
    for (size_t from = 0; from < radio_count; from++) {
        for (size_t to = 0; to < radio_count; to++) {
            if (!digipeater_joins(wanted, radios[from], radios[to]))
                continue;
            if (!check_callsign(station->callsign, radios[to], problem))
                return false;
            has_way = true;
        }
    }
    return has_way || explain_no_way(own, problem);
}
