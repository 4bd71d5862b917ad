#include "driver/wio_e5/abilities.h"

#include "base/log.h"
#include "base/text.h"
#include "driver/wio_e5/commands.h"

#include <math.h>

enum {
    REPORT_BYTES = 45,     /* the LEN line at its shortest, and the RX line without its hex */
    TURNAROUND_BYTES = 33, /* TX DONE, then RXLRPKT */
    RETUNE_BYTES = 201,    /* LDRO, RFCFG and their answers */
    LOW_BAND_BELOW_HZ = 525000000,
};

static const double reaction_s = 0.0056;

/* Those that people choose come first. */
const uint32_t wio_bauds[] = {9600, 230400, 115200, 57600, 38400, 19200, 76800, 14400, 0};

bool wio_has_baud(double baud)
{
    const uint32_t *known = wio_bauds;
    while (*known && *known != baud)
        known++;
    return *known != 0;
}

/* The echo may come before the airtime or during it. Each figure holds for both. */
void wio_time(struct packet_timing *packet, uint32_t baud)
{
    const double line_s = serial_time_s(wio_line_bytes(packet->length), baud);
    const double turnaround_s = serial_time_s(TURNAROUND_BYTES, baud) + reaction_s;
    packet->lead_s = line_s;
    packet->cycle_s = 2 * line_s + packet->airtime_s + turnaround_s;
    packet->deaf_s = fmax(0, line_s - packet->airtime_s) + turnaround_s;
    packet->report_s = serial_time_s(2 * packet->length + REPORT_BYTES, baud);
    packet->retune_s = serial_time_s(RETUNE_BYTES, baud) + reaction_s;
}

bool wio_can_tune(const struct ltnc_lora *rf, struct problem *problem)
{
    if (rf->frequency_hz < 150000000 || rf->frequency_hz > 960000000)
        return problem_with_key(problem, "frequency", "it tunes from 150 to 960 MHz");
    if (rf->spreading_factor < 7)
        return problem_with_key(problem, "spreading_factor", "it has SF7 to SF12, not SF%u",
                                rf->spreading_factor);
    if (rf->bandwidth_hz < 125000)
        return problem_with_key(problem, "bandwidth",
                                "it has no %g kHz bandwidth, only 125, 250 and 500",
                                rf->bandwidth_hz / 1e3);
    if (rf->power_dbm < -1 || rf->power_dbm > 22)
        return problem_with_key(problem, "power", "its power runs from -1 to 22 dBm, not %d",
                                rf->power_dbm);
    if (rf->coding_rate != 5)
        return problem_with_key(problem, "coding_rate", "its coding rate is fixed at 4:5");
    if (rf->sync_word != LTNC_LORA_SYNC_PRIVATE && rf->sync_word != LTNC_LORA_SYNC_PUBLIC)
        return problem_with_key(problem, "sync_word", "it has only the sync words 0x12 and 0x34");
    if (rf->implicit_header)
        return problem_with_key(problem, "implicit_header", "it has no implicit header mode");
    return true;
}

void wio_advise(const char *radio_name, const struct rf_plan *plan)
{
    if ((plan->sends ? &plan->send : &plan->listen)->frequency_hz < LOW_BAND_BELOW_HZ)
        log_warning(
            "%s: the usual Wio-E5 is matched for 868 and 915 MHz, and has little range on "
            "this band. Its LF version is matched for it, but gives only 10 dBm at 434 MHz. "
            "For more, use a 433 MHz board with another driver.",
            radio_name);
}

static bool parse_fast_baud(const config_setting_t *setting, void *field, struct problem *problem)
{
    char text[32];
    double rate = 0;
    if (!setting_text(setting, text, sizeof text, problem))
        return false;
    if (text_to_number(text, &rate) && wio_has_baud(rate)) {
        *(uint32_t *)field = (uint32_t)rate;
        return true;
    }
    return problem_set(
        problem,
        "fast_baud must be 230400, 115200, 76800, 57600, 38400, 19200, 14400 or 9600, not %s.",
        text);
}

const struct key wio_keys[] = {
    {"fast_baud", KEY_CUSTOM, KEY_FIELD(struct wio_settings, fast_baud), .parse = parse_fast_baud},
    {0},
};
