#include "daemon/configuration.h"

#include "base/memory.h"
#include "base/text.h"
#include "config/callsign.h"
#include "config/paths.h"
#include "config/source.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const struct key top_keys[] = {
    {.name = "station", .type = KEY_CUSTOM},
    {.name = "radios", .type = KEY_CUSTOM},
    {.name = "ports", .type = KEY_CUSTOM},
    {"control_socket", KEY_PATH, KEY_FIELD(struct configuration, control_socket)},
    {"state_directory", KEY_PATH, KEY_FIELD(struct configuration, station.state_directory)},
    {0},
};

static bool read_group(const config_setting_t *group, const struct key *keys, void *target,
                       struct problem *problem)
{
    keys_set_fallbacks(keys, target);
    return !group || (keys_refuse_unknown(group, &keys, 1, problem) &&
                      keys_read(group, keys, target, problem));
}

static bool read_station(const config_setting_t *root, struct configuration *configuration,
                         struct problem *problem)
{
    const config_setting_t *group = setting_member(root, "station");
    struct station *station = &configuration->station;
    for (const struct key *key = station_keys; key->name; key++) {
        if (setting_member(root, key->name))
            return setting_problem(setting_member(root, key->name), problem,
                                   "%s belongs in the station: station = { %s = ...; };", key->name,
                                   key->name);
    }
    if (!read_group(root, top_keys, configuration, problem) ||
        !read_group(group, station_keys, station, problem))
        return false;
    if (!isnan(station->latitude_deg) != !isnan(station->longitude_deg))
        return setting_problem(group, problem, "a position needs both latitude and longitude.");

    text_copy(station->callsign, sizeof station->callsign, station->typed_callsign);
    callsign_normalise(station->callsign);
    if (!station->state_directory[0])
        default_state_directory(station->state_directory);
    configuration->control_socket_is_default = !configuration->control_socket[0];
    if (configuration->control_socket_is_default)
        default_control_socket(configuration->control_socket);
    return true;
}

static bool is_same_device(const char *a, const char *b)
{
    char real_a[PATH_MAX], real_b[PATH_MAX];
    return strcmp(a, b) == 0 ||
           (realpath(a, real_a) && realpath(b, real_b) && strcmp(real_a, real_b) == 0);
}

static bool radios_agree(const struct radio_settings *earlier, const struct radio_settings *radio,
                         struct problem *problem)
{
    if (strcasecmp(earlier->name, radio->name) == 0)
        return problem_with_key(problem, "name", "two radios are called \"%s\". Rename one.",
                                radio->name);
    if (is_same_device(earlier->modem.device, radio->modem.device))
        return problem_with_key(
            problem, "device",
            "%s is the device of radio \"%s\" already. Each radio needs its own.",
            radio->modem.device, earlier->name);
    return true;
}

static bool read_radios(const config_setting_t *list, struct configuration *configuration,
                        struct problem *problem)
{
    if (setting_count(list) == 0)
        return problem_set(problem,
                           "there is no radio. Add one, as in radios = ( { device = "
                           "\"/dev/ttyUSB0\"; frequency = 915.0; } ); or run loratnc setup.");
    if (setting_count(list) > MAX_RADIOS)
        return setting_problem(list, problem,
                               "there are more than %d radios. Run a second daemon for the rest.",
                               MAX_RADIOS);

    for (size_t i = 0; i < setting_count(list); i++) {
        const config_setting_t *group = setting_item(list, i);
        struct radio_settings *radio = &configuration->radios[configuration->radio_count++];
        if (!radio_settings_read(group, i, &configuration->station, radio, problem))
            return false;
        for (size_t earlier = 0; earlier < i; earlier++) {
            if (!radios_agree(&configuration->radios[earlier], radio, problem))
                return setting_locate(group, problem);
        }
    }
    return true;
}

static bool ports_agree(const struct port_settings *earlier, const struct port_settings *port,
                        struct problem *problem)
{
    const struct endpoint *ours = &port->endpoint, *theirs = &earlier->endpoint;
    char address[ADDRESS_TEXT_SIZE];
    if (strcasecmp(earlier->name, port->name) == 0)
        return problem_with_key(problem, "name", "two ports are called \"%s\". Rename one.",
                                port->name);
    if (ours->pty[0] && strcmp(ours->pty, theirs->pty) == 0)
        return problem_with_key(problem, "pty",
                                "%s is in use by the port on line %u. Choose another path.",
                                ours->pty, earlier->line);
    if (address_overlaps(&ours->listen, &theirs->listen))
        return problem_with_key(problem, "listen",
                                "%s is in use by the port on line %u. Choose another port number.",
                                address_format(&ours->listen, address), earlier->line);
    return true;
}

/* "kiss", then "kiss2", and so on. */
static void name_by_type(struct port_settings *ports, size_t index)
{
    struct port_settings *port = &ports[index];
    size_t number = 1;
    for (size_t i = 0; i < index; i++)
        number += ports[i].type == port->type;
    port->name_is_automatic = true;
    text_copy(port->name, sizeof port->name, port->type->name);
    if (number > 1)
        text_append(port->name, sizeof port->name, "%zu", number);
}

static bool read_ports(const config_setting_t *list, struct configuration *configuration,
                       struct problem *problem)
{
    const struct port_context context = {&configuration->station, configuration->radios,
                                         configuration->radio_count};
    if (setting_count(list) > MAX_PORTS)
        return setting_problem(
            list, problem, "there are more than %d ports. One port takes many clients.", MAX_PORTS);

    for (size_t i = 0; i < setting_count(list); i++) {
        const config_setting_t *group = setting_item(list, i);
        struct port_settings *port = &configuration->ports[configuration->port_count++];
        if (!port_settings_read(group, &context, port, problem))
            return false;
        if (!port->name[0])
            name_by_type(configuration->ports, i);
        for (size_t earlier = 0; earlier < i; earlier++) {
            if (!ports_agree(&configuration->ports[earlier], port, problem))
                return setting_locate(group, problem);
        }
    }
    port_settings_for_control(configuration->control_socket, &context, &configuration->control);
    return true;
}

struct configuration *configuration_parse(const char *bytes, size_t length, struct problem *problem)
{
    struct configuration *configuration = allocate(sizeof *configuration);
    config_t tree;
    config_init(&tree);
    *problem = (struct problem){0};
    const bool valid = source_parse(bytes, length, &tree, problem) &&
                       read_station(tree.root, configuration, problem) &&
                       read_radios(setting_member(tree.root, "radios"), configuration, problem) &&
                       read_ports(setting_member(tree.root, "ports"), configuration, problem);
    config_destroy(&tree);
    problem->key = NULL;
    if (valid)
        return configuration;
    configuration_free(configuration);
    return NULL;
}

struct configuration *configuration_load(const char *path, struct problem *problem)
{
    struct configuration *configuration = NULL;
    char *bytes = allocate(SOURCE_MAX_BYTES + 1);
    size_t length = 0;
    if (file_or_pipe_read(path, bytes, SOURCE_MAX_BYTES + 1, &length) || errno == EFBIG)
        configuration = configuration_parse(bytes, length, problem);
    else
        problem_set(problem, "%s. %s", strerror(errno),
                    errno == EACCES
                        ? "Let the daemon's user read it."
                        : "Name a configuration with -c, or write one with loratnc setup.");
    free(bytes);
    return configuration;
}

void configuration_free(struct configuration *configuration)
{
    if (!configuration)
        return;
    for (size_t i = 0; i < configuration->radio_count; i++)
        radio_settings_free(&configuration->radios[i]);
    for (size_t i = 0; i < configuration->port_count; i++)
        port_settings_free(&configuration->ports[i]);
    port_settings_free(&configuration->control);
    free(configuration);
}
