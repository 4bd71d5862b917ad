#include "cli/setup/babel.h"

#include "base/text.h"
#include "cli/setup/prompt.h"
#include "cli/setup/target.h"
#include "port/ip/settings.h"

#include <limits.h>
#include <math.h>

enum {
    HELLO_BYTES = 120, /* on the air, with its part of the updates */
    SHORTEST_HELLO_S = 4,
    STEADY_HELLO_S = 30,  /* babeld raises a neighbour's cost after 40 s of silence */
    LONGEST_HELLO_S = 60, /* whatever it is told, babeld gives up a neighbour after 180 s */
    TEXT_SIZE = 4096,
};

/* Of the channel, for each station's hellos. */
static const double usual_share = 0.006, largest_share = 0.015;
static const double share_of_duty_cycle = 0.2;

static const struct ip_settings *ip_of(const struct configuration *configuration)
{
    const struct port_settings *port = configuration->ports;
    while (port->type != &ip_port)
        port++;
    return port->type_settings;
}

void babel_adapt(struct draft *draft)
{
    struct problem problem;
    draft_suggest(draft, "ip", "forward", "true");
    /* Babel speaks over IPv6, which the kernel takes off an interface with a smaller MTU. */
    struct configuration *configuration = draft_load(draft, &problem);
    if (configuration && ip_of(configuration)->mtu < IPV6_MIN_MTU)
        draft_suggest(draft, "ip", "mtu", "1280");
    configuration_free(configuration);
}

static double hello_airtime_s(const struct radio_settings *radio)
{
    return (double)ltnc_airtime_us(&radio->rf, HELLO_BYTES) / 1e6;
}

static double hello_interval_s(const struct radio_settings *radio)
{
    const double airtime_s = hello_airtime_s(radio);
    const double most =
        fmin(largest_share, share_of_duty_cycle * radio->access.duty_cycle_percent / 100);
    const double interval_s = fmax(fmin(airtime_s / usual_share, STEADY_HELLO_S), airtime_s / most);
    return round(fmin(fmax(interval_s, SHORTEST_HELLO_S), LONGEST_HELLO_S));
}

static void append_filter(char text[TEXT_SIZE], const char *filter, const struct ip_settings *ip)
{
    for (size_t i = 0; i < ip->addresses.count; i++) {
        const struct ip_prefix subnet = ip_prefix_network(&ip->addresses.items[i]);
        char name[IP_TEXT_SIZE];
        text_append(text, TEXT_SIZE, "%s ip %s allow\n", filter, ip_prefix_format(&subnet, name));
    }
    text_append(text, TEXT_SIZE, "%s deny\n", filter);
}

static const char *path_beside(const char *path, char own[PATH_MAX])
{
    if (target_is_service(path))
        return SERVICE_FOLDER "babeld.conf";
    text_format(own, PATH_MAX, "%s.babeld", path);
    return own;
}

bool babel_write(const struct draft *draft, const struct configuration *configuration,
                 const char *path, struct problem *problem)
{
    if (!draft->wants_babel)
        return true;
    const struct ip_settings *ip = ip_of(configuration);
    const struct radio_settings *radio = &configuration->radios[0];
    char text[TEXT_SIZE], own[PATH_MAX];
    text_format(text, sizeof text,
                "# For babeld(8), from loratnc setup. See loratnc-ip(7).\n\n"
                "# The interval suits SF%u at %g kHz.\n"
                "interface %s type wireless hello-interval %.0f\n\n"
                "# loratncd forwards from the air to the air. babeld would open every network.\n"
                "skip-kernel-setup true\n"
                "# Or the others would ignore this station for minutes after a power cut.\n"
                "random-id true\n\n"
                "# Tell and believe only the addresses of the radio network.\n",
                radio->rf.spreading_factor, radio->rf.bandwidth_hz / 1e3, ip->interface,
                hello_interval_s(radio));
    append_filter(text, "redistribute local", ip);
    append_filter(text, "in", ip);
    return target_check_writable(path_beside(path, own), problem) &&
           target_write(path_beside(path, own), text, false, problem);
}

void babel_tell(const struct draft *draft, const struct configuration *configuration,
                const char *path)
{
    if (!draft->wants_babel)
        return;
    const struct radio_settings *radio = &configuration->radios[0];
    const double interval_s = hello_interval_s(radio);
    char own[PATH_MAX];
    tell("It relays for the other stations, but not into this computer's other networks.");
    tell("Wrote %s for babeld, which finds the routes. It transmits every %.0f s, about %.1f%% of "
         "the time.",
         path_beside(path, own), interval_s, 100 * hello_airtime_s(radio) / interval_s);
    if (target_is_service(path))
        tell("Start it with: sudo apt install babeld && sudo cp -b %s /etc/ && sudo systemctl "
             "restart babeld",
             path_beside(path, own));
    else
        tell("Install babeld, and start it with: sudo babeld -c %s", path_beside(path, own));
}
