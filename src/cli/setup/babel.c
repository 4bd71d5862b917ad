#include "cli/setup/babel.h"

#include "base/text.h"
#include "cli/setup/prompt.h"
#include "cli/setup/target.h"
#include "port/ip/settings.h"

#include <limits.h>
#include <math.h>

enum {
    PACKET_BYTES = 120, /* of a hello or an update in a small network, on the air */
    SHORTEST_HELLO_S = 4,
    STEADY_HELLO_S = 30,  /* babeld raises a neighbour's cost after 40 s of silence */
    LONGEST_HELLO_S = 60, /* whatever it is told, babeld gives up a neighbour after 180 s */
    MOST_HELLOS_PER_UPDATE = 4,
    TEXT_SIZE = 4096,
};

/* Of the channel, for each station. Routes that a collision has lost return with the next update.
 */
static const double hello_share = 0.003, largest_hello_share = 0.015, update_share = 0.0015;
static const double hello_share_of_duty_cycle = 0.2;

struct babel_timers {
    double hello_s;
    double update_s;
    double share; /* of the channel */
};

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

static struct babel_timers timers_for(const struct radio_settings *radio)
{
    const double airtime_s = (double)ltnc_airtime_us(&radio->rf, PACKET_BYTES) / 1e6;
    const double most = fmin(largest_hello_share,
                             hello_share_of_duty_cycle * radio->access.duty_cycle_percent / 100);
    double hello_s = fmax(fmin(airtime_s / hello_share, STEADY_HELLO_S), airtime_s / most);
    hello_s = fmin(fmax(hello_s, SHORTEST_HELLO_S), LONGEST_HELLO_S);
    const double update_s = fmin(fmax(airtime_s / fmin(update_share, most / 2), hello_s),
                                 MOST_HELLOS_PER_UPDATE * hello_s);
    return (struct babel_timers){hello_s, update_s, airtime_s / hello_s + airtime_s / update_s};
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
    const struct babel_timers timers = timers_for(radio);
    char text[TEXT_SIZE], own[PATH_MAX];
    text_format(text, sizeof text,
                "# For babeld(8), from loratnc setup. See loratnc-ip(7).\n\n"
                "# The intervals suit SF%u at %g kHz.\n"
                "interface %s type wireless hello-interval %.0f update-interval %.0f\n\n"
                "# loratncd forwards from the air to the air. babeld would open every network.\n"
                "skip-kernel-setup true\n"
                "# Or the others would ignore this station for minutes after a power cut.\n"
                "random-id true\n\n"
                "# Tell and believe only the addresses of the radio network.\n",
                radio->rf.spreading_factor, radio->rf.bandwidth_hz / 1e3, ip->interface,
                timers.hello_s, timers.update_s);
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
    const struct babel_timers timers = timers_for(&configuration->radios[0]);
    char own[PATH_MAX];
    tell("It relays for the other stations, but not into this computer's other networks.");
    tell("Wrote %s for babeld, which finds the routes. It transmits every %.0f s, about %.1f%% of "
         "the time.",
         path_beside(path, own), timers.hello_s, 100 * timers.share);
    if (target_is_service(path))
        tell("Start it with: sudo apt install babeld && sudo cp -b %s /etc/ && sudo systemctl "
             "restart babeld",
             path_beside(path, own));
    else
        tell("Install babeld, and start it with: sudo babeld -c %s", path_beside(path, own));
}
