/* The files port: takes files from other arq stations, and notes each in the inbox. */
#include "base/memory.h"
#include "base/text.h"
#include "config/callsign.h"
#include "files/incoming.h"
#include "files/name.h"
#include "messages/messages.h"
#include "port/port.h"

#include <stdlib.h>

struct files_port_state {
    const struct port *port;
    struct file_receiver *receiver;
};

static bool parse_callsigns(const config_setting_t *setting, void *field, struct problem *problem)
{
    struct file_senders *senders = field;
    senders->count = setting_count(setting);
    if (senders->count == 0 || senders->count > MAX_FILE_SENDERS)
        return setting_problem(
            setting, problem,
            "callsigns takes 1 to %d of them. Leave the key out to take files from anyone.",
            MAX_FILE_SENDERS);
    for (size_t i = 0; i < senders->count; i++) {
        const config_setting_t *item = setting_item(setting, i);
        if (!callsign_parse(item, senders->callsigns[i], problem))
            return setting_problem(item, problem, "%s", problem->text);
    }
    return true;
}

static const struct key keys[] = {
    {"directory", KEY_PATH, KEY_FIELD(struct file_rules, directory)},
    {"max_file_size", KEY_NUMBER, KEY_FIELD(struct file_rules, max_file_mb), .min = 0.001,
     .max = 2000, .fallback = 100, .unit = "MB"},
    {"max_total_size", KEY_NUMBER, KEY_FIELD(struct file_rules, max_total_mb), .min = 0.01,
     .max = 1000000, .fallback = 500, .unit = "MB"},
    {"callsigns", KEY_CUSTOM, KEY_FIELD(struct file_rules, senders), .parse = parse_callsigns},
    {0},
};

static bool check(void *settings, const struct endpoint *endpoint, const struct station *station,
                  const struct radio_settings *const *radios, size_t radio_count,
                  struct problem *problem)
{
    (void)endpoint, (void)radios, (void)radio_count;
    struct file_rules *rules = settings;
    return rules->directory[0] ||
           text_format(rules->directory, sizeof rules->directory, "%s/files",
                       station->state_directory) ||
           problem_set(problem,
                       "state_directory is too long to hold its files. Give it a directory.");
}

static bool agrees(const struct port_settings *earlier, const struct port_settings *port,
                   struct problem *problem)
{
    for (size_t i = 0; i < port->radio_count; i++) {
        for (size_t j = 0; j < earlier->radio_count; j++) {
            if (strcmp(port->radio_names[i], earlier->radio_names[j]) == 0)
                return problem_set(
                    problem, "%s takes the files of %s already. Give each port its own radios.",
                    earlier->name, port->radio_names[i]);
        }
    }
    return true;
}

static void on_arrived(void *owner, struct radio *radio, const char *peer, const char *name,
                       uint32_t size)
{
    const struct port *port = ((const struct files_port_state *)owner)->port;
    const struct file_rules *rules = port->settings.type_settings;
    char text[FILE_NAME_SIZE + PATH_SIZE + 64], size_text[FILE_SIZE_TEXT_SIZE];
    text_format(text, sizeof text, "File: %s (%s), in %s", name, file_size_text(size, size_text),
                rules->directory);
    messages_note(port->running->messages, radio, peer, text, name);
}

static void add_radio(void *state, struct radio *radio)
{
    const struct files_port_state *own = state;
    files_set_receiver(own->port->running->files, radio, own->receiver);
}

/* A disk that is missing or full must not stop the TNC, so it only puts the port down. */
static void *open_port(const struct port *port, struct problem *problem)
{
    (void)problem;
    static const struct file_receiver_handlers handlers = {on_arrived};
    struct files_port_state *own = allocate(sizeof *own);
    own->port = port;
    own->receiver =
        file_receiver_open(port->settings.name, port->settings.type_settings, &handlers, own);
    for (size_t i = 0; i < port->settings.radio_count; i++)
        add_radio(own, port->radios[i]);
    return own;
}

static void close_port(void *state)
{
    struct files_port_state *own = state;
    for (size_t i = 0; i < own->port->settings.radio_count; i++)
        files_set_receiver(own->port->running->files, own->port->radios[i], NULL);
    file_receiver_close(own->receiver);
    free(own);
}

static void add_status(void *state, json_t *status)
{
    file_receiver_add_status(((struct files_port_state *)state)->receiver, status);
}

const struct port_type files_port = {
    .name = "files",
    .keys = keys,
    .settings_size = sizeof(struct file_rules),
    .suits = files_can_use,
    .needs = "a radio with link = \"arq\"",
    .check = check,
    .agrees = agrees,
    .open = open_port,
    .add_radio = add_radio,
    .close = close_port,
    .status = add_status,
};
