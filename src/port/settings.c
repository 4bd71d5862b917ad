#include "port/settings.h"

#include "base/memory.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "config/spelling.h"

#include <stdlib.h>
#include <strings.h>

#define PORT(member) KEY_FIELD(struct port_settings, member)

enum {
    DEFAULT_MAX_CLIENTS = 256,
};

static bool parse_listen(const config_setting_t *setting, void *field, struct problem *problem)
{
    char text[ADDRESS_TEXT_SIZE];
    return setting_text(setting, text, sizeof text, problem) &&
           (address_parse(text, field, problem) ||
            problem_set(problem, "listen: %s", problem->text));
}

static const struct key common_keys[] = {
    {.name = "type", .type = KEY_CUSTOM},
    {.name = "radios", .type = KEY_CUSTOM},
    {"name", KEY_CUSTOM, PORT(name), .parse = setting_parse_name},
    {0},
};

static const struct key pty_keys[] = {
    {"pty", KEY_PATH, PORT(endpoint.pty)},
    {0},
};

static const struct key listener_keys[] = {
    {"listen", KEY_CUSTOM, PORT(endpoint.listen), .parse = parse_listen},
    {"max_clients", KEY_INTEGER, PORT(endpoint.max_clients), .min = 1, .max = 4096,
     .fallback = DEFAULT_MAX_CLIENTS},
    {0},
};

static const char *type_name(size_t index)
{
    return port_types[index] ? port_types[index]->name : NULL;
}

static bool read_keys(const config_setting_t *group, struct port_settings *settings,
                      struct problem *problem)
{
    const struct port_type *type = settings->type;
    const struct key *const tables[] = {common_keys, type->takes_pty ? pty_keys : NULL,
                                        type->usual_tcp_port ? listener_keys : NULL, type->keys};
    if (!keys_refuse_unknown(group, tables, COUNT_OF(tables), problem))
        return false;
    settings->type_settings = allocate(type->settings_size);
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        void *target = i + 1 < COUNT_OF(tables) ? settings : settings->type_settings;
        keys_set_fallbacks(tables[i], target);
        if (!keys_read(group, tables[i], target, problem))
            return false;
    }

    struct endpoint *endpoint = &settings->endpoint;
    char usual[sizeof "65535"];
    text_format(usual, sizeof usual, "%u", type->usual_tcp_port);
    return !type->usual_tcp_port || endpoint->pty[0] || address_is_set(&endpoint->listen) ||
           address_parse(usual, &endpoint->listen, problem);
}

static bool suits(const struct port_type *type, const struct radio_settings *radio)
{
    return !type->suits || type->suits(radio);
}

static void take_radio(struct port_settings *settings, const struct radio_settings *radio,
                       const struct radio_settings **chosen)
{
    chosen[settings->radio_count] = radio;
    text_copy(settings->radio_names[settings->radio_count++], NAME_SIZE, radio->name);
}

static void take_all_that_suit(const struct port_context *context, struct port_settings *settings,
                               const struct radio_settings **chosen)
{
    for (size_t i = 0; i < context->radio_count; i++) {
        if (suits(settings->type, &context->radios[i]) &&
            !(settings->type->single_radio && settings->radio_count > 0))
            take_radio(settings, &context->radios[i], chosen);
    }
}

static bool take_named(const config_setting_t *item, const struct port_context *context,
                       struct port_settings *settings, const struct radio_settings **chosen,
                       struct problem *problem)
{
    const struct port_type *type = settings->type;
    const struct radio_settings *radio = NULL;
    char name[2 * NAME_SIZE];
    struct suggestion suggestion = {.typed = name};
    if (!setting_text(item, name, sizeof name, problem))
        return false;
    for (size_t i = 0; i < context->radio_count; i++) {
        if (suggestion_offer(&suggestion, context->radios[i].name))
            radio = &context->radios[i];
    }
    if (!radio)
        return suggestion_refuse(&suggestion, "radio", problem);
    if (!suits(type, radio))
        return problem_set(problem, "radio \"%s\" does not suit: port type \"%s\" needs %s.", name,
                           type->name, type->needs);
    for (size_t i = 0; i < settings->radio_count; i++) {
        if (chosen[i] == radio)
            return problem_set(problem, "radio \"%s\" is listed twice. Remove one of the two.",
                               name);
    }
    if (type->single_radio && settings->radio_count > 0)
        return problem_set(problem, "each %s port serves one radio. Add a port for each.",
                           type->name);
    take_radio(settings, radio, chosen);
    return true;
}

static bool choose_radios(const config_setting_t *list, const struct port_context *context,
                          struct port_settings *settings, const struct radio_settings **chosen,
                          struct problem *problem)
{
    if (!list)
        take_all_that_suit(context, settings, chosen);
    for (size_t i = 0; i < setting_count(list); i++) {
        if (!take_named(setting_item(list, i), context, settings, chosen, problem))
            return setting_locate(list, problem);
    }
    if (settings->radio_count > 0)
        return true;
    if (list)
        return setting_problem(list, problem,
                               "radios is empty. Name a radio, or leave the key out.");
    return problem_set(problem, "no radio suits: port type \"%s\" needs %s.", settings->type->name,
                       settings->type->needs);
}

bool port_settings_read(const config_setting_t *group, const struct port_context *context,
                        struct port_settings *settings, struct problem *problem)
{
    const struct radio_settings *chosen[MAX_RADIOS] = {0};
    size_t index = 0;
    if (config_setting_is_group(group) && !setting_member(group, "type"))
        return setting_problem(group, problem,
                               "type is missing from this port. Add one, such as type = \"kiss\";");
    if (!setting_choose(setting_member(group, "type"), type_name, &index, problem))
        return false;
    const struct port_type *type = settings->type = port_types[index];
    settings->line = config_setting_source_line(group);

    if (read_keys(group, settings, problem) &&
        choose_radios(setting_member(group, "radios"), context, settings, chosen, problem) &&
        (!type->check || type->check(settings->type_settings, &settings->endpoint, context->station,
                                     chosen, settings->radio_count, problem)))
        return true;
    return setting_locate(group, problem);
}

void port_settings_for_control(const char *socket, const struct port_context *context,
                               struct port_settings *settings)
{
    const struct radio_settings *chosen[MAX_RADIOS];
    settings->type = &control_port;
    settings->type_settings = allocate(control_port.settings_size);
    settings->endpoint.max_clients = DEFAULT_MAX_CLIENTS;
    text_copy(settings->name, sizeof settings->name, control_port.name);
    text_copy(settings->endpoint.socket, sizeof settings->endpoint.socket, socket);
    take_all_that_suit(context, settings, chosen);
}

void port_settings_copy(struct port_settings *to, const struct port_settings *from)
{
    memcpy(to, from, sizeof *to);
    to->type_settings = copy_of(from->type_settings, from->type->settings_size);
}

bool port_settings_have_same_keys(const struct port_settings *a, const struct port_settings *b)
{
    return a->type == b->type &&
           same_bytes(a->type_settings, b->type_settings, a->type->settings_size);
}

bool port_settings_continue(const struct port_settings *old, const struct port_settings *next)
{
    const struct port_type *type = old->type;
    if (type != next->type || !same_bytes(&old->endpoint, &next->endpoint, sizeof old->endpoint))
        return false;
    return ((old->name_is_automatic && next->name_is_automatic) ||
            strcmp(old->name, next->name) == 0) &&
           (port_settings_have_same_keys(old, next) ||
            (type->can_change && type->can_change(old->type_settings, next->type_settings))) &&
           (old->radio_count == next->radio_count || type->add_radio) &&
           same_bytes(old->radio_names, next->radio_names, old->radio_count * NAME_SIZE);
}

void port_settings_free(struct port_settings *settings)
{
    free(settings->type_settings);
    settings->type_settings = NULL;
}
