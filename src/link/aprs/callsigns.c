#include "link/aprs/callsigns.h"

#include "link/aprs/header.h"

#include <string.h>

static bool add(const config_setting_t *setting, const char *entry, bool takes_patterns,
                struct callsigns *list, struct problem *problem)
{
    const size_t length = strlen(entry);
    const bool is_pattern = takes_patterns && entry[length - 1] == '*';
    if (!header_is_address((struct ltnc_span){(const uint8_t *)entry, length - is_pattern}))
        return setting_problem(
            setting, problem,
            "%s cannot have \"%s\". Write up to %d letters, digits and hyphens%s.",
            setting_name(setting), entry, LTNC_TNC2_MAX_ADDRESS,
            takes_patterns ? ", and perhaps a * after them, as in \"N0CALL*\"" : "");
    if (list->count == MAX_LISTED_CALLSIGNS)
        return setting_problem(setting, problem, "%s takes at most %d entries. Remove some.",
                               setting_name(setting), MAX_LISTED_CALLSIGNS);
    header_callsign(span_of_text(entry), list->entries[list->count++]);
    return true;
}

static bool parse(const config_setting_t *setting, bool takes_patterns, struct callsigns *list,
                  struct problem *problem)
{
    for (size_t i = 0; i < setting_count(setting); i++) {
        const config_setting_t *item = setting_item(setting, i);
        char text[sizeof list->entries];
        char *rest = NULL;
        if (!setting_text(item, text, sizeof text, problem))
            return false;
        for (char *entry = strtok_r(text, ", ", &rest); entry;
             entry = strtok_r(NULL, ", ", &rest)) {
            if (!add(item, entry, takes_patterns, list, problem))
                return false;
        }
    }
    return true;
}

bool callsigns_parse(const config_setting_t *setting, void *field, struct problem *problem)
{
    return parse(setting, false, field, problem);
}

bool callsigns_parse_patterns(const config_setting_t *setting, void *field, struct problem *problem)
{
    return parse(setting, true, field, problem);
}

bool callsigns_match(const struct callsigns *list, struct ltnc_span address)
{
    char callsign[CALLSIGN_SIZE];
    header_callsign(address, callsign);
    for (size_t i = 0; i < list->count; i++) {
        const char *entry = list->entries[i];
        const size_t stem = strcspn(entry, "*");
        if (strncmp(entry, callsign, entry[stem] ? stem : CALLSIGN_SIZE) == 0)
            return true;
    }
    return false;
}

bool callsigns_match_sender(const struct callsigns *list, const struct ltnc_tnc2 *packet)
{
    struct ltnc_tnc2 inner = *packet;
    do {
        if (callsigns_match(list, inner.source))
            return true;
    } while (ltnc_tnc2_unwrap(&inner, &inner) == LTNC_OK);
    return false;
}
