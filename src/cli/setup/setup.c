/* loratnc setup: from a module on a serial port to a configuration that the daemon accepts. */
#include "base/text.h"
#include "cli/catalogue.h"
#include "cli/commands.h"
#include "cli/options.h"
#include "cli/password.h"
#include "cli/setup/babel.h"
#include "cli/setup/devices.h"
#include "cli/setup/hardware.h"
#include "cli/setup/interview.h"
#include "cli/setup/lawful.h"
#include "cli/setup/network_key.h"
#include "cli/setup/ports.h"
#include "cli/setup/probe.h"
#include "cli/setup/prompt.h"
#include "cli/setup/summary.h"
#include "cli/setup/target.h"
#include "cli/terminal.h"
#include "codec/cursor.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FAST_BAUD "230400"
#define FACTORY_BAUD "9600"

struct setup {
    const char *output;
    const char *device;
    const char *board;
    const char *driver;
    const char *callsign;
    const char *position;
    const char *purpose;
    const char *link;
    const char *frequency;
    struct repeated_option assignments;
    const char *listen;
    const char *pty;
    const char *web;
    const char *agwpe;
    const char *console;
    const char *address;
    const char *server;
    const char *passcode;
    const char *digipeat;
    bool fast_baud;
    bool undo_fast_baud;
    bool no_probe;
    bool yes;
    bool force;
    bool list;

    bool asks;
    struct draft draft;
    char password[PASSWORD_SIZE]; /* empty for none */
};

static int list_devices(void)
{
    struct device devices[MAX_DEVICES];
    const size_t count = devices_list(devices);
    for (size_t i = 0; i < count; i++)
        tell("%s (%s)", devices[i].path, devices[i].description);
    return count > 0 ? EXIT_SUCCESS
                     : complain("there is no serial port. Plug the module in, with a cable that "
                                "carries data.");
}

static bool take_assignment(struct draft *draft, const char *assignment, struct problem *problem)
{
    char name[2 * NAME_SIZE];
    const char *value = strchr(assignment, '=');
    if (!value)
        usage_error("--set needs KEY=VALUE, such as power=14.");
    text_format(name, sizeof name, "%.*s", (int)(value - assignment), assignment);
    return draft_set(draft, name, value + 1, problem);
}

static bool take_port_options(struct setup *setup, struct problem *problem)
{
    const struct {
        const char *port, *key, *value;
    } given[] = {
        {"kiss", "listen", setup->listen},
        {"kiss", "pty", setup->pty},
        {"agwpe", "listen", setup->agwpe},
        {"console", "listen", setup->console},
        {"ip", "address", setup->address},
        {"aprs-is", "server", setup->server},
        {"aprs-is", "passcode", setup->passcode},
        {"digipeater", "mode", setup->digipeat},
        {"web", "listen", setup->web},
    };
    for (size_t i = 0; i < COUNT_OF(given); i++) {
        if (given[i].value &&
            (!draft_set_in(&setup->draft, given[i].port, "type", given[i].port, problem) ||
             !draft_set_in(&setup->draft, given[i].port, given[i].key, given[i].value, problem)))
            return false;
    }
    return true;
}

static bool take_station_options(struct setup *setup, struct problem *problem)
{
    struct draft *draft = &setup->draft;
    char callsign[PATH_SIZE];
    text_copy(callsign, sizeof callsign, setup->callsign ? setup->callsign : "");
    text_capitalise(callsign);
    draft->purpose = PURPOSE_OTHER;
    return (!setup->purpose || purpose_named(setup->purpose, &draft->purpose, problem)) &&
           draft_set_in(draft, "station", "callsign", callsign, problem) &&
           (!setup->position || draft_set_position(draft, setup->position, problem));
}

/* Also fixes the order of the keys in the file. */
static bool take_options(struct setup *setup, struct problem *problem)
{
    struct draft *draft = &setup->draft;
    bool ok = take_station_options(setup, problem) && take_port_options(setup, problem) &&
              (!setup->link || link_named(setup->link, problem)) &&
              (!setup->driver || driver_named(setup->driver, problem)) &&
              draft_set(draft, "name", "lora", problem) &&
              draft_set(draft, "driver", setup->driver ? setup->driver : "", problem) &&
              draft_set(draft, "board", setup->board ? setup->board : "", problem) &&
              draft_set(draft, "device", setup->device ? setup->device : "", problem) &&
              draft_set(draft, "link", setup->link ? setup->link : "", problem) &&
              draft_set_frequency(draft, setup->frequency ? setup->frequency : "", problem) &&
              (!setup->fast_baud || draft_set(draft, "fast_baud", FAST_BAUD, problem));
    for (size_t i = 0; ok && i < setup->assignments.count; i++)
        ok = take_assignment(draft, setup->assignments.values[i], problem);
    return ok && setup_make_key(draft, problem) && hardware_take_board(draft, problem);
}

static bool claim_output(const struct setup *setup, struct problem *problem)
{
    if (!target_check_writable(setup->output, problem))
        return false;
    if (!target_exists(setup->output) || setup->force)
        return true;
    if (!setup->asks)
        return problem_set(
            problem, "%s exists. Replace it with --force, or name another file with --output.",
            setup->output);
    tell("%s exists. If you replace it, a copy is kept.", setup->output);
    return confirm("Replace it?", false) ||
           problem_set(problem, "setup left %s as it was.", setup->output);
}

static void tell_finding(const struct finding *finding)
{
    const struct modem_status *status = &finding->status;
    if (status->baud > 0)
        tell("Found a %s at %u baud%s%s.", finding->driver->name, status->baud,
             *status->firmware ? ", firmware " : "", status->firmware);
    else
        tell("Found the %s.", *status->firmware ? status->firmware : finding->driver->name);
}

static bool identify_module(struct setup *setup, struct problem *problem)
{
    struct draft bare;
    struct finding finding;
    probe_draft_of(&setup->draft, &bare);
    if (probe_device(&bare, &finding, problem)) {
        tell_finding(&finding);
        setup->draft.baud = finding.status.baud;
        setup->draft.max_power_dbm = finding.status.max_power_dbm;
        return draft_set(&setup->draft, "driver", finding.driver->name, problem);
    }
    if (!setup->asks)
        return problem_set(problem, "%s To go on without the module, add --no-probe.",
                           problem->text);
    tell("%s", problem->text);
    tell("loratnc selftest examines a module step by step.");
    return confirm("Go on without the module?", false) ||
           problem_set(problem, "setup stopped, and wrote nothing.");
}

static bool interview(struct setup *setup, struct problem *problem)
{
    struct draft *draft = &setup->draft;
    const bool radio_is_given = setup->link && draft_get(draft, "frequency") && !setup->purpose;
    if (!setup->callsign)
        interview_callsign(draft);
    if (!interview_radio(draft, setup->purpose != NULL, problem))
        return false;
    if (!setup->callsign)
        interview_ssid(draft);
    interview_aprs(draft);
    if (draft->purpose == PURPOSE_IP || draft->purpose == PURPOSE_CHAT)
        setup_offer_key(draft);
    if (!radio_is_given) /* then a script may be at the terminal; the summary tells the limits */
        lawful_offer(draft);
    return !interview_fast_baud(draft) || draft_set(draft, "fast_baud", FAST_BAUD, problem);
}

static bool can_serve_purpose(const struct draft *draft, struct problem *problem)
{
    const struct driver_type *driver = draft_driver(draft);
    return driver->max_payload > 0 || draft->purpose == PURPOSE_IGATE ||
           draft->purpose == PURPOSE_OTHER ||
           problem_set(problem,
                       "a %s only receives, and the purpose \"%s\" must transmit. Choose "
                       "igate or other.",
                       driver->name, purposes[draft->purpose].name);
}

static bool ask_password(struct setup *setup, struct problem *problem)
{
    char path[PATH_SIZE];
    return !setup->draft.wants_password || !password_ask(setup->password) ||
           (target_password_path(setup->output, path, problem) &&
            draft_set_in(&setup->draft, "web", "password_file", path, problem));
}

static bool store_password(const struct setup *setup, struct problem *problem)
{
    return !*setup->password || password_store(draft_get_in(&setup->draft, "web", "password_file"),
                                               setup->password, problem);
}

static bool complete(struct setup *setup, struct problem *problem)
{
    if (!setup->asks)
        interview_take_defaults(&setup->draft);
    else if (!interview(setup, problem))
        return false;
    return can_serve_purpose(&setup->draft, problem) &&
           ports_add(&setup->draft, setup->asks, problem) && ask_password(setup, problem);
}

static bool has_secret(const struct draft *draft, const struct radio_settings *radio)
{
    for (const struct key *key = radio->link->keys; key && key->name; key++) {
        if (key->secret && draft_get(draft, key->name))
            return true;
    }
    return draft_get_in(draft, "aprs-is", "passcode") != NULL;
}

static bool write_configuration(const struct setup *setup, struct problem *problem)
{
    struct configuration *configuration = draft_load(&setup->draft, problem);
    if (!configuration && !setup->callsign && strstr(problem->text, "callsign"))
        problem_set(problem, "%s (Setup takes it as --callsign.)", problem->text);
    else if (!configuration && !problem->key)
        problem_set(problem, "%s (Setup takes keys as options, or as --set KEY=VALUE.)",
                    problem->text);
    if (!configuration)
        return false;
    char text[DRAFT_TEXT_SIZE];
    draft_render(&setup->draft, text);
    const bool written =
        store_password(setup, problem) &&
        babel_write(&setup->draft, configuration, setup->output, problem) &&
        target_write(setup->output, text, has_secret(&setup->draft, &configuration->radios[0]),
                     problem);
    if (written)
        summary_tell(&setup->draft, configuration, setup->output);
    configuration_free(configuration);
    return written;
}

static bool configure(struct setup *setup, struct problem *problem)
{
    if (!setup->output)
        setup->output = target_usual_path();
    if (target_is_service(setup->output))
        draft_suggest(&setup->draft, "kiss", "pty", SERVICE_PTY);
    return draft_station_is_valid(&setup->draft, problem) && claim_output(setup, problem) &&
           hardware_choose(&setup->draft, setup->asks, problem) &&
           (setup->no_probe || identify_module(setup, problem)) && complete(setup, problem) &&
           write_configuration(setup, problem);
}

static bool undo_fast_baud(struct setup *setup, struct problem *problem)
{
    struct draft bare;
    struct finding finding;
    if (!hardware_choose(&setup->draft, setup->asks, problem))
        return false;
    probe_draft_of(&setup->draft, &bare);
    if (!draft_set(&bare, "fast_baud", FACTORY_BAUD, problem) ||
        !probe_device(&bare, &finding, problem))
        return false;
    if (finding.status.baud != strtoul(FACTORY_BAUD, NULL, 10))
        return problem_set(problem,
                           "the module stayed at %u baud. Unplug it, plug it in and try again.",
                           finding.status.baud);
    tell("The module runs at " FACTORY_BAUD " baud.");
    tell("Take fast_baud out of the configuration, or the daemon will move it again.");
    return true;
}

static void read_command_line(int argc, char **argv, struct setup *setup)
{
    /* clang-format off */
    const struct option_row options[] = {
        {"output", "FILE", "where to write the configuration", .value = &setup->output, .letter = 'o'},
        {"purpose", "NAME", "chat, link, ip, packet, igate, tracker, mesh, rnode or other", .value = &setup->purpose},
        {"device", "PATH", "the module's serial port", .value = &setup->device},
        {"board", "NAME", "or a Raspberry Pi HAT, such as meshadv-mini", .value = &setup->board},
        {"driver", "NAME", "the kind of module (default: find out)", .value = &setup->driver},
        {"callsign", "CALLSIGN", "the station's callsign", .value = &setup->callsign},
        {"position", "LAT,LON", "its position in degrees, south and west negative", .value = &setup->position},
        {"link", "NAME", "the format on the air (default: the purpose's, or raw)", .value = &setup->link},
        {"frequency", "MHZ", "the frequency, if the link has none of its own", .value = &setup->frequency},
        {"set", "KEY=VALUE", "any other key of the radio; may be repeated", .repeated = &setup->assignments},
        {"listen", "ADDRESS", "for KISS over TCP (default: 127.0.0.1:8001)", .value = &setup->listen},
        {"pty", "PATH", "for KISS on a pseudo-terminal", .value = &setup->pty},
        {"agwpe", "ADDRESS", "for AGWPE programs", .value = &setup->agwpe},
        {"console", "ADDRESS", "for the mesh's console", .value = &setup->console},
        {"web", "ADDRESS", "for the station page", .value = &setup->web},
        {"address", "IP/PREFIX", "this station's address in the IP network", .value = &setup->address},
        {"babel", NULL, "that network is a larger one, with routes from babeld", .flag = &setup->draft.wants_babel},
        {"server", "HOST:PORT", "an i-gate's APRS-IS server", .value = &setup->server},
        {"passcode", "NUMBER", "its APRS-IS passcode", .value = &setup->passcode},
        {"digipeat", "MODE", "also be a digipeater: fill-in or wide", .value = &setup->digipeat},
        {"fast-baud", NULL, "have the daemon move the module to " FAST_BAUD " baud", .flag = &setup->fast_baud},
        {"no-probe", NULL, "leave the module alone", .flag = &setup->no_probe},
        {"yes", NULL, "ask nothing, and take the defaults", .flag = &setup->yes, .letter = 'y'},
        {"force", NULL, "replace an existing file, keeping a copy", .flag = &setup->force},
        {"list", NULL, "only list the serial ports", .flag = &setup->list},
        {"undo-fast-baud", NULL, "only put the module back to " FACTORY_BAUD " baud", .flag = &setup->undo_fast_baud},
        {0},
    };
    /* clang-format on */
    options_parse(
        argc, argv,
        &(struct usage){
            NULL,
            "Finds the module, asks for what the options leave open, and writes a configuration.",
            options});
}

int command_setup(int argc, char **argv)
{
    struct setup setup = {.listen = "127.0.0.1:8001", .draft.max_power_dbm = INT8_MAX};
    read_command_line(argc, argv, &setup);
    if (setup.list)
        return list_devices();
    if (setup.undo_fast_baud && (setup.fast_baud || setup.no_probe))
        usage_error("--undo-fast-baud goes with neither --fast-baud nor --no-probe.");
    setup.asks = !setup.yes && isatty(STDIN_FILENO);

    struct problem problem;
    const bool ok = take_options(&setup, &problem) &&
                    (setup.undo_fast_baud ? undo_fast_baud : configure)(&setup, &problem);
    return ok ? EXIT_SUCCESS : complain("%s", problem.text);
}
