#include "port/web/form.h"

#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "codec/cursor.h"
#include "config/edit.h"
#include "config/source.h"
#include "config/spelling.h"
#include "radio/keys.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

enum {
    MAX_FIELDS = 8,
    MAX_VALUE_LENGTH = 255,
};

/* No row may name a path, a listener or a device: the password must not give those away. */
struct form_section {
    const char *list;
    const struct port_type *port;
    const char *keys[MAX_FIELDS + 1];
};

static const struct form_section station_section = {
    "station", NULL, {"callsign", "latitude", "longitude"}};
static const struct form_section radio_section = {
    "radios",
    NULL,
    {"frequency", "adaptive", "spreading_factor", "bandwidth", "power", "duty_cycle"}};
static const struct form_section port_sections[] = {
    {"ports", &beacon_port, {"comment", "symbol", "interval", "path", "status", "status_interval"}},
    {"ports", &aprs_is_port, {"server", "passcode", "filter", "receive_only", "beacon", "comment"}},
    {"ports", &digipeater_port, {"mode", "max_hops", "fallback"}},
};

/* The station, a radio or a port, in the file or on offer. */
struct form_group {
    char id[NAME_SIZE];
    const struct form_section *section;
    const config_setting_t *setting; /* NULL if the file lacks it */
    size_t index;
    const struct radio_settings *radio; /* as it runs; NULL for all but a running radio */
};

struct form {
    config_t tree;
    struct form_group groups[1 + MAX_RADIOS + MAX_PORTS + COUNT_OF(port_sections)];
    size_t count;
};

static struct form_group *add_group(struct form *form, const struct form_section *section,
                                    const config_setting_t *setting, size_t index)
{
    struct form_group *group = &form->groups[form->count++];
    *group = (struct form_group){.section = section, .setting = setting, .index = index};
    if (section->port && !setting)
        text_format(group->id, sizeof group->id, "new/%s", section->port->name);
    else
        text_format(group->id, sizeof group->id, "%s/%zu", section->list, index);
    return group;
}

static bool has_type(const config_setting_t *port, const struct port_type *type)
{
    const config_setting_t *setting = setting_member(port, "type");
    char name[NAME_SIZE];
    struct problem ignored;
    struct suggestion suggestion = {.typed = name};
    return setting && setting_text(setting, name, sizeof name, &ignored) &&
           suggestion_offer(&suggestion, type->name);
}

/* A digipeater also serves AX.25, but the other two are for APRS. */
static bool is_of_use(const struct port_type *type, const struct running_station *running)
{
    for (size_t i = 0; i < running->radio_count; i++) {
        const struct radio_settings *radio = radio_settings(running->radios[i]);
        if ((!type->suits || type->suits(radio)) && (radio->link->aprs || type == &digipeater_port))
            return true;
    }
    return false;
}

static void add_ports(struct form *form, const config_setting_t *ports,
                      const struct running_station *running)
{
    bool is_there[COUNT_OF(port_sections)] = {0};
    for (size_t i = 0; i < setting_count(ports); i++) {
        for (size_t kind = 0; kind < COUNT_OF(port_sections); kind++) {
            if (!has_type(setting_item(ports, i), port_sections[kind].port))
                continue;
            add_group(form, &port_sections[kind], setting_item(ports, i), i);
            is_there[kind] = true;
        }
    }
    for (size_t kind = 0; kind < COUNT_OF(port_sections); kind++) {
        if (!is_there[kind] && is_of_use(port_sections[kind].port, running))
            add_group(form, &port_sections[kind], NULL, 0);
    }
}

/* Needs config_destroy() even on failure. */
static bool form_read(struct form *form, const char *text, const struct running_station *running,
                      struct problem *problem)
{
    config_init(&form->tree);
    form->count = 0;
    if (!running->file.check(running->file.owner, text, NULL, problem) ||
        !source_parse(text, strlen(text), &form->tree, problem))
        return false;
    const config_setting_t *radios = setting_member(form->tree.root, "radios");
    if (setting_count(setting_member(form->tree.root, "ports")) == 0)
        return problem_set(problem, "the file no longer has this port. Reload the station.");
    add_group(form, &station_section, setting_member(form->tree.root, "station"), 0);
    for (size_t i = 0; i < setting_count(radios); i++)
        add_group(form, &radio_section, setting_item(radios, i), i)->radio =
            i < running->radio_count ? radio_settings(running->radios[i]) : NULL;
    add_ports(form, setting_member(form->tree.root, "ports"), running);
    return true;
}

/* NULL if the group does not offer it. */
static const struct key *key_of(const struct form_group *group, const char *name)
{
    const char *const *offered = group->section->keys;
    while (*offered && strcmp(*offered, name) != 0)
        offered++;
    if (!*offered)
        return NULL;
    if (group->section != &radio_section)
        return keys_find(group->section->port ? group->section->port->keys : station_keys, name);
    const struct key *key = keys_find(rf_keys, name);
    key = key ? key : keys_find(radio_keys, name);
    return key || !group->radio ? key : keys_find(group->radio->link->keys, name);
}

/* A list, such as a beacon's path, reads as its items with commas between. */
static json_t *typed_value(const config_setting_t *setting)
{
    char text[2 * MAX_VALUE_LENGTH] = "";
    for (size_t i = 0; i < setting_count(setting); i++) {
        const char *item = config_setting_get_string(setting_item(setting, i));
        text_append(text, sizeof text, "%s%s", i > 0 ? "," : "", item ? item : "");
    }
    return json_shown_text(text);
}

/* What counts when the key is left out, where that can be said as a number. */
static double usual_value(const struct form_group *group, const struct key *key)
{
    if (!keys_find(rf_keys, key->name))
        return key->type == KEY_BOOLEAN || key->type == KEY_CHOICE || key->fallback != 0
                   ? key->fallback
                   : NAN;
    if (!group->radio || setting_member(group->setting, key->name))
        return NAN;
    const struct ltnc_lora *rf = &group->radio->rf;
    return key->offset == offsetof(struct ltnc_lora, frequency_hz)   ? rf->frequency_hz / 1e6
           : key->offset == offsetof(struct ltnc_lora, bandwidth_hz) ? rf->bandwidth_hz / 1e3
           : key->offset == offsetof(struct ltnc_lora, power_dbm)    ? rf->power_dbm
                                                                     : rf->spreading_factor;
}

static json_t *describe_field(const struct form_group *group, const struct key *key)
{
    static const char *const types[KEY_CUSTOM + 1] = {[KEY_BOOLEAN] = "boolean",
                                                      [KEY_INTEGER] = "number",
                                                      [KEY_NUMBER] = "number",
                                                      [KEY_CHOICE] = "choice"};
    const config_setting_t *setting = setting_member(group->setting, key->name);
    const double usual = usual_value(group, key);
    json_t *choices = json_array();
    for (size_t i = 0; key->choices && key->choices[i]; i++)
        json_array_append_new(choices, json_string(key->choices[i]));
    return json_pack("{s:s, s:s, s:o, s:b, s:o, s:f, s:f, s:s?, s:o}", "key", key->name, "type",
                     key->secret        ? "secret"
                     : types[key->type] ? types[key->type]
                                        : "text",
                     "value", key->secret ? json_null() : typed_value(setting), "is_set",
                     setting != NULL, "usual", json_measured(isfinite(usual) ? usual : NAN), "min",
                     key->min, "max", key->max, "unit", key->unit, "choices", choices);
}

static json_t *describe_group(const struct form_group *group)
{
    const struct form_section *section = group->section;
    json_t *fields = json_array();
    for (const char *const *name = section->keys; *name; name++) {
        if (key_of(group, *name))
            json_array_append_new(fields, describe_field(group, key_of(group, *name)));
    }
    return json_pack("{s:s, s:s, s:o, s:b, s:o}", "id", group->id, "kind",
                     section->port ? section->port->name : section->list, "name",
                     typed_value(setting_member(group->setting, "name")), "is_on",
                     group->setting || !section->port, "fields", fields);
}

json_t *form_describe(const char *text, const struct running_station *running,
                      struct problem *problem)
{
    struct form form;
    json_t *groups = form_read(&form, text, running, problem) ? json_array() : NULL;
    for (size_t i = 0; i < form.count; i++)
        json_array_append_new(groups, describe_group(&form.groups[i]));
    config_destroy(&form.tree);
    return groups;
}

static bool check_value(const struct form_group *group, const char *name, const char *value,
                        struct problem *problem)
{
    if (!key_of(group, name))
        return problem_set(problem, "the page cannot set %.40s. Edit the configuration file.",
                           name);
    if (!value || strlen(value) > MAX_VALUE_LENGTH)
        return problem_set(problem, "%s must be a text of at most %d bytes.", name,
                           MAX_VALUE_LENGTH);
    for (const char *c = value; *c; c++) {
        if ((uint8_t)*c < ' ' || *c == 0x7F)
            return problem_set(problem, "%s must be one line, without control characters.", name);
    }
    return true;
}

static bool check_change(const struct form_group *group, json_t *values, struct problem *problem)
{
    const char *name = NULL;
    json_t *value = NULL;
    if (!json_is_object(values))
        return (json_is_null(values) && group->section->port) ||
               problem_set(problem, "%s takes an object of keys and texts.", group->id);
    json_object_foreach (values, name, value) {
        if (!check_value(group, name, json_string_value(value), problem))
            return false;
    }
    /* Or one could have the passcode sent to a server of one's own, and read it there. */
    return !json_object_get(values, "server") || json_object_get(values, "passcode") ||
           problem_set(problem, "passcode must be typed for a new server.");
}

static bool check_changes(const struct form *form, json_t *changes, struct problem *problem)
{
    size_t known = 0;
    for (size_t i = 0; i < form->count; i++) {
        json_t *values = json_object_get(changes, form->groups[i].id);
        if (values && !check_change(&form->groups[i], values, problem))
            return false;
        known += values != NULL;
    }
    return (json_is_object(changes) && known == json_object_size(changes)) ||
           problem_set(problem, "the page can change only what its form shows.");
}

static char *set_values(char *text, const struct form_group *group, size_t index, json_t *values)
{
    const struct edit_place place = {group->section->list, index};
    for (const char *const *name = group->section->keys; *name; name++) {
        const char *value = json_string_value(json_object_get(values, *name));
        const struct key *key = key_of(group, *name);
        if (value && key)
            text = edit_set(text, place, *name, *value ? value : NULL, key->type == KEY_TEXT);
    }
    return text;
}

static char *apply_changes(const struct form *form, char *text, json_t *changes)
{
    size_t port_count = setting_count(setting_member(form->tree.root, "ports"));
    for (size_t i = 0; i < form->count; i++) {
        const struct form_group *group = &form->groups[i];
        json_t *values = json_object_get(changes, group->id);
        const bool is_new = json_is_object(values) && group->section->port && !group->setting;
        if (is_new)
            text = edit_add_entry(text, "ports", group->section->port->name);
        text = set_values(text, group, is_new ? port_count++ : group->index, values);
    }
    /* From the end, since each moves those after it up. */
    for (size_t i = form->count; i-- > 0;) {
        const struct form_group *group = &form->groups[i];
        if (group->setting && json_is_null(json_object_get(changes, group->id)))
            text = edit_comment_out(text, (struct edit_place){"ports", group->index});
    }
    return text;
}

char *form_apply(const char *text, json_t *changes, const struct running_station *running,
                 struct problem *problem)
{
    struct form form;
    char *changed = NULL;
    if (form_read(&form, text, running, problem) && check_changes(&form, changes, problem))
        changed = apply_changes(&form, copy_of(text, strlen(text) + 1), changes);
    config_destroy(&form.tree);
    return changed;
}
