#include "cli/setup/rate.h"

#include "base/text.h"
#include "cli/setup/prompt.h"
#include "radio/bands.h"
#include "radio/duty.h"

#include <math.h>

enum {
    FASTEST_FACTOR = 7, /* that every modem has; and that of a station set up without adaptive */
    CALL_LENGTH = 24,
    LEAST_CALLS_AN_HOUR = 150,
};

/* Europe's counts even if it is not set, or two ends on one frequency might choose differently. */
static double allowance_s(const struct radio_settings *radio)
{
    struct band_limits limits;
    band_european_limits(&radio->rf, &limits);
    return fmin(radio->access.duty_cycle_percent, limits.duty_cycle_percent) / 100 * DUTY_WINDOW_S;
}

/* The link's own, which reaches far, unless calls at it would use up the duty cycle. */
static unsigned calling_factor(const struct radio_settings *radio)
{
    const double longest_call_s = allowance_s(radio) / LEAST_CALLS_AN_HOUR;
    struct ltnc_lora rf = radio->rf;
    while (rf.spreading_factor > FASTEST_FACTOR &&
           (double)ltnc_airtime_us(&rf, CALL_LENGTH) / 1e6 > longest_call_s)
        rf.spreading_factor--;
    return rf.spreading_factor;
}

void rate_make_adaptive(struct draft *draft)
{
    if (!purposes[draft->purpose].adapts)
        return;
    struct problem left_to_the_check;
    struct draft trial = draft_without_ports(draft);
    draft_suggest(&trial, "radio", "adaptive", "true");
    struct configuration *configuration = draft_load(&trial, &left_to_the_check);
    const struct radio_settings *radio = configuration ? configuration->radios : NULL;
    if (radio && radio->plan.adapts && driver_has_rate(radio->driver, &radio->rf)) {
        /* babeld's hellos go at the calling rate, and would make a slow path look like a good one.
         */
        char factor[NAME_SIZE];
        text_format(factor, sizeof factor, "%u",
                    draft->wants_babel ? FASTEST_FACTOR : calling_factor(radio));
        draft_suggest(draft, "radio", "adaptive", "true");
        draft_suggest(draft, "radio", "spreading_factor", factor);
    }
    configuration_free(configuration);
}

void rate_tell(const struct radio_settings *radio)
{
    const unsigned factor = radio->rf.spreading_factor;
    if (!radio->link->peers)
        return;
    if (!radio->plan.adapts) {
        tell("Its rate is fixed. Give the other station's setup --set spreading_factor=%u", factor);
        return;
    }
    tell("It calls at SF%u, and then works at the fastest rate that the path allows.", factor);
    tell("If the other station was set up before, give its radio: adaptive = true; "
         "spreading_factor = %u; bandwidth = %g;",
         factor, radio->rf.bandwidth_hz / 1e3);
    tell(
        "An older loratnc takes only the last two, and stays at that rate. To leave such a station "
        "as it is, run setup here again with its rate, such as --force --set spreading_factor=%d",
        FASTEST_FACTOR);
}
