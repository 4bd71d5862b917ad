/* Runs an hour of reservation_crowd.h, and prints its figures as JSON for the benchmark. */
#include "base/text.h"
#include "reservation_crowd.h"

#include <stdio.h>

enum argument {
    BAUD,
    TRACKERS,
    STRANGERS,
    INTERVAL,
    LOSS,
    SEED,
    NUMBER_COUNT
};

static int usage(void)
{
    fputs("Usage: reservation_figures IGATE_KEYS TRACKER_KEYS BAUD TRACKERS STRANGERS INTERVAL_S "
          "LOSS SEED\n",
          stderr);
    return 2;
}

int main(int argc, char **argv)
{
    double numbers[NUMBER_COUNT];
    for (int i = 0; i < NUMBER_COUNT; i++) {
        if (argc != 3 + NUMBER_COUNT || !text_to_number(argv[3 + i], &numbers[i]))
            return usage();
    }
    struct crowd crowd = {
        .modem = virtual_wio_e5,
        .igate_keys = argv[1],
        .tracker_keys = argv[2],
        .trackers = (unsigned)numbers[TRACKERS],
        .strangers = (unsigned)numbers[STRANGERS],
        .interval_s = numbers[INTERVAL],
        .loss = numbers[LOSS],
        .settling_s = 600,
        .measured_s = 3600,
        .seed = (uint32_t)numbers[SEED],
    };
    crowd.modem.baud = (uint32_t)numbers[BAUD];
    const struct crowd_figures figures = crowd_run(&crowd);
    printf("{\"delivered\": %g, \"strangers_delivered\": %g, \"repeated\": %g, \"delay_s\": %g, "
           "\"igate_sending\": %g}\n",
           figures.delivered, figures.strangers_delivered, figures.repeated, figures.delay_s,
           figures.igate_sending);
    return 0;
}
