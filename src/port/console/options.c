/* The commands that show and change what the node keeps across restarts. */
#include "base/text.h"
#include "port/console/session.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static void apply(struct session *session, const struct mesh_options *options,
                  void (*answer)(struct session *session, const char *no_argument))
{
    struct problem problem = {0};
    session->answer = answer;
    if (!session_mesh(session)->set_options(radio_link(session->radio), options, &problem))
        screen_print(session, "cli: In force, but not saved: %s", problem.text);
}

void option_callsign(struct session *session, const char *argument)
{
    struct mesh_options options = session_options(session);
    if (argument[0]) {
        const enum ltnc_error error =
            ltnc_mesh_parse_station(argument, strlen(argument), options.callsign);
        if (error) {
            screen_print(session, "cli: Invalid callsign: %s.", ltnc_strerror(error));
            return;
        }
        apply(session, &options, option_callsign);
        return;
    }
    screen_print(session, "cli: Callsign is %s", options.callsign);
}

static bool is_word(const char *text, const char *word)
{
    return strcasecmp(text, word) == 0;
}

void option_repeater(struct session *session, const char *argument)
{
    struct mesh_options options = session_options(session);
    if (argument[0]) {
        options.repeater = is_word(argument, "1") || is_word(argument, "on");
        if (!options.repeater && !is_word(argument, "0") && !is_word(argument, "off")) {
            screen_print(session, "cli: Invalid value: give 1 or on, 0 or off.");
            return;
        }
        apply(session, &options, option_repeater);
        return;
    }
    screen_print(session, "cli: Repeater function is %s", options.repeater ? "1 (on)" : "0 (off)");
}

void option_beacon(struct session *session, const char *argument)
{
    struct mesh_options options = session_options(session);
    if (argument[0]) {
        double seconds = 0;
        if (!is_word(argument, "off") &&
            !(text_to_number(argument, &seconds) && mesh_beacon_interval_is_valid(seconds))) {
            screen_print(session, "cli: Invalid value: give %d to %d seconds, or 0 for no beacons.",
                         MESH_MIN_BEACON_INTERVAL_S, MESH_MAX_BEACON_INTERVAL_S);
            return;
        }
        options.beacon_interval_s = (uint32_t)lround(seconds);
        apply(session, &options, option_beacon);
        return;
    }
    if (options.beacon_interval_s > 0)
        screen_print(session, "cli: Beacon average interval is %us", options.beacon_interval_s);
    else
        screen_print(session, "cli: Beacons are off");
}

void option_passphrase(struct session *session, const char *argument)
{
    struct mesh_options options = session_options(session);
    if (strlen(argument) > MESH_MAX_PASSPHRASE) {
        screen_print(session, "cli: Invalid value: a passphrase has at most %d bytes.",
                     MESH_MAX_PASSPHRASE);
        return;
    }
    if (argument[0]) {
        ltnc_mesh_derive_key(argument, strlen(argument), options.key);
        if (is_word(argument, "none"))
            options.key[0] = '\0';
        apply(session, &options, option_passphrase);
        return;
    }
    screen_print(session, "cli: HMAC pre-shared key is %sconfigured.",
                 options.key[0] ? "" : "not ");
}

static void confirm_defconfig(struct session *session, const char *argument)
{
    (void)argument;
    screen_print(session, "cli: The settings are those of the configuration file again.");
}

void option_defconfig(struct session *session, const char *argument)
{
    (void)argument;
    apply(session, NULL, confirm_defconfig);
}
