/* Runs one pattern of traffic.h, and prints its figures as JSON: PATTERN [MEMBER=VALUE...] */
#include "traffic.h"

#include "base/text.h"
#include "codec/cursor.h"

#include <stdio.h>
#include <string.h>

static char **arguments;

static const char *text_of(const char *name, const char *fallback)
{
    const size_t length = strlen(name);
    for (char **argument = arguments; *argument; argument++)
        if (strncmp(*argument, name, length) == 0 && (*argument)[length] == '=')
            return *argument + length + 1;
    return fallback;
}

static double number_of(const char *name, double fallback)
{
    double number = 0;
    return text_to_number(text_of(name, ""), &number) ? number : fallback;
}

static bool read_modem(struct virtual_modem *modem)
{
    static const char *const names[] = {
        [VIRTUAL_WIO_E5] = "wio-e5",
        [VIRTUAL_WIO_E5_ECHO_FIRST] = "echo-first",
        [VIRTUAL_SPI] = "spi",
        [VIRTUAL_SPI_NO_CARRIER] = "spi-no-carrier",
    };
    *modem = virtual_wio_e5;
    modem->baud = (uint32_t)number_of("baud", modem->baud);
    modem->reaction_s = number_of("reaction_s", modem->reaction_s);
    for (modem->kind = 0; modem->kind < COUNT_OF(names); modem->kind++)
        if (strcmp(names[modem->kind], text_of("modem", names[0])) == 0)
            return true;
    return false;
}

static bool print_figures(const char *name, const struct pattern *pattern)
{
    if (strcmp(name, "together") == 0) {
        printf("{\"delivered\": %g}\n", traffic_together(pattern));
    } else if (strcmp(name, "query") == 0) {
        printf("{\"delivered\": %g}\n", traffic_query(pattern));
    } else if (strcmp(name, "requests") == 0) {
        const struct round_trips trips = traffic_requests(pattern);
        printf("{\"lost\": %u, \"first_s\": %g, \"mean_s\": %g, \"last_s\": %g}\n", trips.lost,
               trips.first_s, trips.mean_s, trips.last_s);
    } else if (strcmp(name, "random") == 0) {
        const struct channel_use use = traffic_at_random(pattern);
        printf("{\"share\": %g, \"delivered\": %g, \"least_delivered\": %g}\n", use.share,
               use.delivered, use.least_delivered);
    } else if (strcmp(name, "mesh") == 0) {
        const struct mesh_messages messages = traffic_mesh(pattern);
        printf("{\"arrived\": %u, \"confirmed\": %u, \"shown_twice\": %u}\n", messages.arrived,
               messages.confirmed, messages.shown_twice);
    } else {
        return false;
    }
    return true;
}

int main(int argc, char **argv)
{
    arguments = argv;
    struct pattern pattern = {
        .keys = text_of("keys", NULL),
        .seed = (uint32_t)number_of("seed", 1),
        .stations = (unsigned)number_of("stations", 2),
        .rounds = (unsigned)number_of("rounds", 1000),
        .burst = (unsigned)number_of("burst", 1),
        .length = (unsigned)number_of("length", 32),
        .interval_s = number_of("interval_s", 0),
        .load = number_of("load", 1),
        .loss = number_of("loss", 0),
        .is_hidden = number_of("is_hidden", 0) != 0,
    };
    if (argc > 1 && read_modem(&pattern.modem) && print_figures(argv[1], &pattern))
        return 0;
    fputs("Usage: figures together|query|requests|random|mesh [MEMBER=VALUE...]\n", stderr);
    return 2;
}
