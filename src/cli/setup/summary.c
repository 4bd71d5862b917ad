#include "cli/setup/summary.h"

#include "base/log.h"
#include "base/text.h"
#include "cli/setup/babel.h"
#include "cli/setup/interview.h"
#include "cli/setup/lawful.h"
#include "cli/setup/network_key.h"
#include "cli/setup/prompt.h"
#include "cli/setup/rate.h"
#include "cli/setup/target.h"
#include "radio/advice.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* As far as the board's row and the probe tell. */
static int real_power_dbm(const struct draft *draft, const struct radio_settings *radio)
{
    int8_t power_dbm = radio->rf.power_dbm;
    if (draft_is_on_spi(draft) && radio->modem.wiring.max_power_dbm < power_dbm)
        power_dbm = radio->modem.wiring.max_power_dbm;
    return draft->max_power_dbm < power_dbm ? draft->max_power_dbm : power_dbm;
}

static void append_second_frequency(const struct radio_settings *radio, char *text, size_t size)
{
    const struct rf_plan plan = radio->plan;
    if (plan.sends && plan.send.frequency_hz != radio->rf.frequency_hz)
        text_append(text, size, "; it sends on %.9g MHz", plan.send.frequency_hz / 1e6);
    if (plan.listens && plan.listen.frequency_hz != radio->rf.frequency_hz)
        text_append(text, size, "; it listens on %.9g MHz", plan.listen.frequency_hz / 1e6);
}

static void tell_radio(const struct draft *draft, const char *path,
                       const struct radio_settings *radio)
{
    char details[PATH_SIZE] = "";
    if (radio->driver->max_payload > 0)
        text_format(details, sizeof details, ", %d dBm", real_power_dbm(draft, radio));
    append_second_frequency(radio, details, sizeof details);
    tell("Wrote %s: %s on %.9g MHz, SF%u, %g kHz%s.", path, radio->link->name,
         radio->rf.frequency_hz / 1e6, radio->rf.spreading_factor, radio->rf.bandwidth_hz / 1e3,
         details);
}

static void tell_board(const struct draft *draft, const struct radio_settings *radio)
{
    const struct wiring *wiring = &radio->modem.wiring;
    if (draft_is_on_spi(draft) && wiring->max_power_dbm < radio->rf.power_dbm &&
        !draft_get(draft, "max_power"))
        tell("This board is held to %d dBm, to protect its amplifier. loratnc-spi(7) says when it "
             "can take more.",
             wiring->max_power_dbm);
}

static void tell_baud(const struct draft *draft)
{
    if (draft->baud <= 9600 && interview_wants_fast_baud(draft))
        tell("At 9600 baud the serial line slows this radio down. --fast-baud mends that.");
}

static void tell_kiss(const struct draft *draft)
{
    const char *listen = draft_get_in(draft, "kiss", "listen");
    const char *pty = draft_get_in(draft, "kiss", "pty");
    if (listen)
        tell("KISS clients will find it on %s%s%s%s.", strchr(listen, ':') ? "" : "port ", listen,
             pty ? " and " : "", pty ? pty : "");
}

static void tell_port(const struct port_settings *port)
{
    char address[ADDRESS_TEXT_SIZE];
    const char *type = port->type->name;
    if (port->type == &history_port)
        tell("It will keep what it hears, for the page's map and for loratnc history.");
    if (!address_is_set(&port->endpoint.listen))
        return;
    address_format(&port->endpoint.listen, address);
    if (strcmp(type, "agwpe") == 0)
        tell("AGWPE programs will find it on %s.", address);
    if (strcmp(type, "web") == 0)
        tell("Its page will be at http://%s/ (loratnc-web(7) tells how to reach it from a phone).",
             address);
    if (strcmp(type, "console") == 0) {
        *strrchr(address, ':') = ' ';
        tell("To chat, open its console with: telnet %s", address);
    }
}

/* Its timeouts and announces follow the bitrate, of which it can count on half. */
static void tell_reticulum(const struct draft *draft, const struct configuration *configuration)
{
    const union address *listen = NULL;
    for (size_t i = 0; i < configuration->port_count; i++)
        if (strcmp(configuration->ports[i].type->name, "kiss") == 0)
            listen = &configuration->ports[i].endpoint.listen;
    if (!listen || !address_is_set(listen) ||
        (draft->purpose != PURPOSE_LINK && draft->purpose != PURPOSE_RNODE))
        return;
    char host[ADDRESS_TEXT_SIZE];
    address_format(listen, host);
    char *port = strrchr(host, ':');
    *port++ = '\0';
    const double packet_s =
        (double)ltnc_airtime_us(&configuration->radios->rf, LTNC_LORA_MAX_PAYLOAD) / 1e6;
    tell("For Reticulum, put this under [interfaces] in ~/.reticulum/config:");
    tell("  [[loratnc]]");
    tell("    type = TCPClientInterface");
    tell("    enabled = yes");
    tell("    target_host = %.*s", (int)strcspn(host + (*host == '['), "]"), host + (*host == '['));
    tell("    target_port = %s", port);
    tell("    kiss_framing = True");
    tell("    fixed_mtu = 500");
    tell("    bitrate = %.0f", 8 * LTNC_LORA_MAX_PAYLOAD / packet_s / 2);
    if (draft->purpose == PURPOSE_RNODE)
        tell("    ifac_size = 64");
}

static void tell_mesh(const struct draft *draft)
{
    const char *interval = draft_get(draft, "beacon_interval");
    const char *profile = draft_get(draft, "profile");
    tell("It hears the nodes that use profile \"%s\".", profile ? profile : "classic");
    if (!draft_get_in(draft, "console", "type"))
        tell("For a console to chat on, run setup again with --force --console 2323");
    if (!interval || strtod(interval, NULL) > 0)
        tell("Once started, the node transmits a beacon by itself about every %s s. "
             "beacon_interval = 0; stops that.",
             interval ? interval : "600");
}

static void tell_aprs438(const struct draft *draft)
{
    const char *role = draft_get(draft, "role");
    if (!role || strcasecmp(role, "terminal") == 0)
        tell("A terminal hears only i-gates, so two terminals cannot hear each other. With no "
             "i-gate in range, give both role = \"simplex\".");
}

static void tell_aprs_ports(const struct draft *draft)
{
    const char *passcode = draft_get_in(draft, "aprs-is", "passcode");
    if (passcode && strcmp(passcode, "-1") == 0)
        tell("Until the file has your passcode, APRS-IS takes nothing from this station.");
    else if (passcode)
        tell("It passes what it hears to APRS-IS, and transmits messages for stations in range.");
    const char *acknowledges = draft_get(draft, "acknowledge");
    if (acknowledges && strcasecmp(acknowledges, "true") == 0)
        tell("It acknowledges messages for its callsign. If an APRS client of yours does that, set "
             "acknowledge = false.");
    if (draft_get_in(draft, "digipeater", "type"))
        tell("As a digipeater, it transmits by itself.");
    if (draft_get_in(draft, "beacon", "gpsd"))
        tell("Once started, it transmits its position by itself whenever gpsd has a fix.");
    else if (draft_get_in(draft, "beacon", "type"))
        tell("Once started, it transmits its position by itself every half hour.");
}

static void tell_ip(const struct draft *draft, const char *path)
{
    const char *address = draft_get_in(draft, "ip", "address");
    if (!address)
        return;
    tell("This computer will be %s, and anyone %s can reach it: loratnc-ip(7) has a firewall rule.",
         address, draft_get(draft, "network_key") ? "with the key" : "in range");
    if (!target_is_service(path))
        tell("Make the interface, once after each boot, with: sudo loratncd -c %s "
             "--make-interfaces $USER",
             path);
}

static void tell_link(const struct draft *draft, const char *link)
{
    if (strcmp(link, "loramador") == 0)
        tell_mesh(draft);
    if (strcmp(link, "aprs438") == 0)
        tell_aprs438(draft);
    setup_tell_key(draft);
    if (draft_get_in(draft, "files", "type"))
        tell("It takes files from any station in range. loratnc-files(7) has the limits.");
    if (draft->purpose == PURPOSE_CHAT)
        tell("Your friend sets up alike, on the same frequency. Then talk with: loratnc chat "
             "CALLSIGN");
    else if (strcmp(link, "arq") == 0)
        tell("Set up the other station alike, with another SSID, and test the path with: loratnc "
             "ping CALLSIGN");
}

static void tell_selftest(const struct draft *draft, const struct radio_settings *radio)
{
    char module[2 * PATH_SIZE];
    if (draft_get(draft, "board"))
        text_format(module, sizeof module, "--board %s", draft_get(draft, "board"));
    else if (draft_is_on_spi(draft))
        return;
    else
        text_copy(module, sizeof module, radio->modem.device);
    if (radio->driver != driver_types[0])
        text_append(module, sizeof module, " --driver %s", radio->driver->name);
    tell("If the radio misbehaves, test it with: loratnc selftest %s", module);
}

void summary_tell(const struct draft *draft, const struct configuration *configuration,
                  const char *path)
{
    const struct radio_settings *radio = &configuration->radios[0];
    tell_radio(draft, path, radio);
    tell_board(draft, radio);
    tell_baud(draft);
    log_set_level(LEVEL_INFO);
    advise_on_radio(radio);
    lawful_tell_options(draft);
    tell_kiss(draft);
    for (size_t i = 0; i < configuration->port_count; i++)
        tell_port(&configuration->ports[i]);
    tell_reticulum(draft, configuration);
    if (draft_get_in(draft, "web", "password_file") && target_is_service(path))
        tell("The page can change settings once you let the service write them: see "
             "loratnc-web(7).");
    tell_ip(draft, path);
    babel_tell(draft, configuration, path);
    tell_aprs_ports(draft);
    tell_link(draft, radio->link->name);
    rate_tell(radio);
    tell_selftest(draft, radio);
    if (target_is_service(path))
        tell("Start the station with: sudo systemctl restart loratnc");
    else
        tell("Start the station with: loratncd -c %s", path);
}
