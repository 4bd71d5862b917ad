#include "link/flavor/settings.h"

#include "base/text.h"
#include "codec/cursor.h"

bool flavor_address_parse(const char *text, struct ltnc_flavor_address *address)
{
    const char *colon = strchr(text, ':');
    const char *digits = colon ? colon + 1 : text;
    double node = 0;

    *address = (struct ltnc_flavor_address){0};
    if (!text_to_number(digits, &node))
        return ltnc_flavor_parse_network(text, strlen(text), address) == LTNC_OK &&
               ltnc_flavor_is_broadcast_network(address->network);
    if (node < 0 || node > UINT8_MAX || node != (uint8_t)node)
        return false;
    address->node = (uint8_t)node;
    return !colon || ltnc_flavor_parse_network(text, (size_t)(colon - text), address) == LTNC_OK;
}

bool flavor_address_complete(const struct flavor_settings *settings,
                             struct ltnc_flavor_address *address, struct problem *problem)
{
    const struct ltnc_flavor_address *self = &settings->self;
    const bool is_local = settings->flavor == LTNC_FLAVOR_1;
    if (address->node == LTNC_FLAVOR_BROADCAST_NODE &&
        (!address->network[0] || (is_local && ltnc_flavor_is_broadcast_network(address->network))))
        *address = ltnc_flavor_broadcast(settings->flavor, self);
    if (!address->network[0])
        memcpy(address->network, self->network, sizeof address->network);
    return !is_local || strcmp(address->network, self->network) == 0 ||
           problem_set(problem, "flavor1 stays within the network %s. Use flavor2 to reach %s.",
                       self->network, address->network);
}

const char *flavor_address_format(const struct ltnc_flavor_address *address,
                                  char text[FLAVOR_ADDRESS_TEXT_SIZE])
{
    text_format(text, FLAVOR_ADDRESS_TEXT_SIZE, "%s:%u", address->network, address->node);
    return text;
}

static bool parse_network(const config_setting_t *setting, void *field, struct problem *problem)
{
    char text[64];
    return setting_text(setting, text, sizeof text, problem) &&
           (ltnc_flavor_parse_network(text, strlen(text), field) == LTNC_OK ||
            problem_set(problem, "network \"%s\": %s.", text, ltnc_strerror(LTNC_E_NETWORK)));
}

static bool parse_callsign(const config_setting_t *setting, void *field, struct problem *problem)
{
    char text[64];
    struct ltnc_ax25_address address;
    if (!setting_text(setting, text, sizeof text, problem))
        return false;
    const enum ltnc_error error = ltnc_ax25_parse_address(text, strlen(text), &address);
    if (error != LTNC_OK)
        return problem_set(problem, "callsign \"%s\": %s.", text, ltnc_strerror(error));
    ltnc_ax25_format_address(&address, field);
    return true;
}

static bool parse_default_peer(const config_setting_t *setting, void *field,
                               struct problem *problem)
{
    char text[64];
    return setting_text(setting, text, sizeof text, problem) &&
           (flavor_address_parse(text, field) ||
            problem_set(
                problem,
                "default_peer must be a node from 0 to 255, or \"NETWORK:NODE\", not \"%s\".",
                text));
}

static const struct key peer_keys[] = {
    {"callsign", KEY_CUSTOM, KEY_FIELD(struct flavor_peer, callsign), .parse = parse_callsign,
     .required = true},
    {"network", KEY_CUSTOM, KEY_FIELD(struct flavor_peer, address), .parse = parse_network},
    {"node", KEY_INTEGER, KEY_FIELD(struct flavor_peer, address.node), .max = 255,
     .required = true},
    {0},
};

static bool parse_peers(const config_setting_t *setting, void *field, struct problem *problem)
{
    struct flavor_settings *settings = field;
    const struct key *const tables[] = {peer_keys};
    if (setting_count(setting) > FLAVOR_MAX_PEERS)
        return problem_set(problem, "peers holds at most %d entries.", FLAVOR_MAX_PEERS);

    for (size_t i = 0; i < setting_count(setting); i++) {
        const config_setting_t *entry = setting_item(setting, i);
        struct flavor_peer *peer = &settings->peers[settings->peer_count++];
        if (!keys_refuse_unknown(entry, tables, COUNT_OF(tables), problem) ||
            !keys_read(entry, peer_keys, peer, problem))
            return false;
        for (const struct flavor_peer *other = settings->peers; other < peer; other++) {
            if (strcmp(other->callsign, peer->callsign) == 0)
                return setting_problem(
                    entry, problem, "%s is in peers twice. Remove one of the two.", peer->callsign);
        }
    }
    return true;
}

const struct key flavor_keys[] = {
    {"network", KEY_CUSTOM, KEY_FIELD(struct flavor_settings, self), .parse = parse_network},
    {"node", KEY_INTEGER, KEY_FIELD(struct flavor_settings, self.node), .min = 1, .max = 255},
    {"default_peer", KEY_CUSTOM, KEY_FIELD(struct flavor_settings, default_peer),
     .parse = parse_default_peer},
    {"peers", KEY_CUSTOM, .parse = parse_peers}, /* its field is the whole struct */
    {0},
};

static bool complete_self(struct flavor_settings *settings, const char *callsign,
                          struct problem *problem)
{
    struct ltnc_flavor_address *self = &settings->self;
    const size_t base_length = strcspn(callsign, "-");
    struct reader suffix = reader_of(callsign + base_length, strlen(callsign + base_length));
    uint32_t ssid = 0;

    if (self->node == 0)
        self->node = read_literal(&suffix, "-") && read_decimal(&suffix, &ssid) && ssid >= 1 &&
                             ssid <= UINT8_MAX
                         ? (uint8_t)ssid
                         : 1;
    if (!self->network[0] && ltnc_flavor_parse_network(callsign, base_length, self) != LTNC_OK)
        return problem_with_key(
            problem, "link", "flavor%d needs a network ID. Set network, or the station's callsign.",
            (int)settings->flavor);
    if (settings->flavor == LTNC_FLAVOR_2 && ltnc_flavor_is_broadcast_network(self->network))
        return problem_with_key(
            problem, "network",
            "%s means everyone, so it cannot be this station's network. Use your callsign.",
            self->network);
    return true;
}

bool flavor_settings_check(struct flavor_settings *settings, enum ltnc_flavor flavor,
                           const struct station *station, struct problem *problem)
{
    settings->flavor = flavor;
    if (!complete_self(settings, station->callsign, problem))
        return false;
    if (!flavor_address_complete(settings, &settings->default_peer, problem))
        return problem_with_key(problem, "default_peer", "%s", problem->text);
    for (size_t i = 0; i < settings->peer_count; i++) {
        if (!flavor_address_complete(settings, &settings->peers[i].address, problem))
            return problem_with_key(problem, "peers", "%s", problem->text);
    }
    return true;
}
