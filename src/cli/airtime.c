/* loratnc airtime: what a packet costs on the air. */
#include "base/memory.h"
#include "cli/catalogue.h"
#include "cli/commands.h"
#include "cli/members.h"
#include "cli/options.h"
#include "cli/terminal.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    FIRST_COMMON_SF = 7,
    LAST_SF = 12,
};

struct airtime_options {
    const char *link;
    const char *spreading_factor;
    const char *bandwidth;
    const char *coding_rate;
    const char *preamble;
    const char *duty_cycle;
    bool implicit_header;
    bool no_crc;
    bool as_json;
};

/* A link, with its keys at their defaults. */
struct plain_link {
    const struct link_type *type;
    void *settings;
};

static struct plain_link plain_link_named(const char *name)
{
    struct problem problem;
    const struct link_type *type = name ? link_named(name, &problem) : link_types[0];
    if (!type)
        usage_error("%s", problem.text);
    const struct plain_link link = {type, allocate(type->settings_size + 1)};
    keys_set_fallbacks(type->keys, link.settings);
    return link;
}

/* A link may have rules of its own, such as an RNode's for the preamble. */
static struct ltnc_lora as_sent(const struct plain_link *link, struct ltnc_lora rf,
                                uint8_t spreading_factor)
{
    rf.spreading_factor = spreading_factor;
    struct rf_plan plan = {.send = rf, .listen = rf, .sends = true, .listens = true};
    if (link->type->plan)
        link->type->plan(link->settings, &plan);
    return plan.send;
}

static uint32_t bandwidth_hz_of(const char *text)
{
    const double khz = option_number("--bandwidth, in kHz,", text, 7.8, 820);
    const uint32_t hz = ltnc_lora_bandwidth_near((uint32_t)(khz * 1000));
    if (hz == 0)
        usage_error(
            "--bandwidth must be 7.8, 10.4, 15.6, 20.8, 31.25, 41.7, 62.5, 125, 250 or 500 kHz, "
            "or at 2.4 GHz 203.125, 406.25 or 812.5 kHz.");
    return hz;
}

static const char *after_prefix(const char *text, const char *prefix)
{
    return strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : text;
}

static bool compares_all(const struct airtime_options *chosen)
{
    return chosen->spreading_factor && strcasecmp(chosen->spreading_factor, "all") == 0;
}

static struct ltnc_lora rf_of(const struct airtime_options *chosen, const struct plain_link *link)
{
    struct ltnc_lora rf = link->type->defaults(link->settings);
    if (compares_all(chosen))
        rf.spreading_factor = FIRST_COMMON_SF;
    else if (chosen->spreading_factor)
        rf.spreading_factor = (uint8_t)option_integer(
            "--spreading-factor", after_prefix(chosen->spreading_factor, "SF"), 5, LAST_SF);
    if (chosen->bandwidth)
        rf.bandwidth_hz = bandwidth_hz_of(chosen->bandwidth);
    if (chosen->coding_rate)
        rf.coding_rate = (uint8_t)option_integer(
            "--coding-rate", after_prefix(after_prefix(chosen->coding_rate, "4:"), "4/"), 5, 8);
    if (chosen->preamble)
        rf.tx_preamble_symbols =
            (uint16_t)option_integer("--preamble", chosen->preamble, 1, UINT16_MAX);
    rf.implicit_header = rf.implicit_header || chosen->implicit_header;
    rf.crc = rf.crc && !chosen->no_crc;
    return rf;
}

static json_t *figures_for(const struct ltnc_lora *rf, long length, double duty_cycle_percent)
{
    const uint64_t airtime_us = ltnc_airtime_us(rf, (size_t)length);
    const double packets_per_hour = 3600e4 * duty_cycle_percent / (double)airtime_us;
    return json_pack("{s:i, s:i, s:i, s:i, s:i, s:b, s:b, s:b, s:f, s:I, s:f, s:I}", "length",
                     (int)length, "spreading_factor", rf->spreading_factor, "bandwidth_hz",
                     (int)rf->bandwidth_hz, "coding_rate", rf->coding_rate, "preamble_symbols",
                     rf->tx_preamble_symbols, "implicit_header", rf->implicit_header, "crc",
                     rf->crc, "ldro", ltnc_lora_uses_ldro(rf), "duty_cycle_percent",
                     duty_cycle_percent, "airtime_us", (json_int_t)airtime_us, "throughput_bps",
                     packets_per_hour * (double)length * 8 / 3600, "packets_per_hour",
                     (json_int_t)floor(packets_per_hour));
}

static void show_heading(const struct ltnc_lora *rf, const struct ltnc_lora *last,
                         double duty_cycle_percent)
{
    show(STYLE_BOLD, "%g kHz, 4:%u, preamble of %s%u, %s header, %s, duty cycle %g%%",
         rf->bandwidth_hz / 1e3, rf->coding_rate,
         rf->tx_preamble_symbols > last->tx_preamble_symbols ? "at least " : "",
         last->tx_preamble_symbols, rf->implicit_header ? "implicit" : "explicit",
         rf->crc ? "CRC" : "no CRC", duty_cycle_percent);
    putchar('\n');
    show(STYLE_FAINT, "BYTES  SF      AIRTIME      THROUGHPUT  PACKETS/HOUR");
    putchar('\n');
}

static void show_figures(const json_t *figures)
{
    printf("%5.0f  %2.0f  %8.1f ms  %8.1f bit/s  %12.0f\n", number_of(figures, "length"),
           number_of(figures, "spreading_factor"), number_of(figures, "airtime_us") / 1e3,
           number_of(figures, "throughput_bps"), number_of(figures, "packets_per_hour"));
}

static long length_of(const char *text)
{
    return option_integer("LENGTH, in bytes,", text, 0, LTNC_LORA_MAX_PAYLOAD);
}

static void report(const struct airtime_options *chosen, const struct plain_link *link,
                   char *const *lengths)
{
    const struct ltnc_lora asked = rf_of(chosen, link);
    const struct ltnc_lora first = as_sent(link, asked, asked.spreading_factor);
    const struct ltnc_lora last =
        as_sent(link, asked, compares_all(chosen) ? LAST_SF : asked.spreading_factor);
    const double duty_cycle_percent =
        chosen->duty_cycle ? option_number("--duty-cycle", chosen->duty_cycle, 0.001, 100) : 100;
    for (char *const *length = lengths; *length; length++)
        length_of(*length); /* refuse before printing anything */

    if (!chosen->as_json)
        show_heading(&first, &last, duty_cycle_percent);
    for (char *const *length = lengths; *length; length++) {
        for (uint8_t factor = first.spreading_factor; factor <= last.spreading_factor; factor++) {
            const struct ltnc_lora rf = as_sent(link, asked, factor);
            json_t *figures = figures_for(&rf, length_of(*length), duty_cycle_percent);
            (chosen->as_json ? print_json : show_figures)(figures);
            json_decref(figures);
        }
    }
}

int command_airtime(int argc, char **argv)
{
    struct airtime_options chosen = {0};
    const struct option_row options[] = {
        {"link", "NAME", "start from this link's settings (default: raw)", .value = &chosen.link},
        {"spreading-factor", "SF", "5 to 12, or all to compare 7 to 12",
         .value = &chosen.spreading_factor},
        {"bandwidth", "KHZ", "7.8 to 500", .value = &chosen.bandwidth},
        {"coding-rate", "RATE", "5 to 8, for 4:5 to 4:8", .value = &chosen.coding_rate},
        {"preamble", "SYMBOLS", "the preamble's length", .value = &chosen.preamble},
        {"implicit-header", NULL, "send no LoRa header", .flag = &chosen.implicit_header},
        {"no-crc", NULL, "send no CRC", .flag = &chosen.no_crc},
        {"duty-cycle", "PERCENT", "the share of time to transmit (default: 100)",
         .value = &chosen.duty_cycle},
        {"json", NULL, "print one JSON object per row, for programs", .flag = &chosen.as_json},
        {0},
    };
    const int first = options_parse(
        argc, argv,
        &(struct usage){
            "LENGTH...",
            "Works out airtime, throughput and packets per hour for LENGTH bytes on the air.",
            options});
    if (first == argc)
        usage_error("airtime needs a packet's LENGTH in bytes, such as 100.");
    const struct plain_link link = plain_link_named(chosen.link);
    report(&chosen, &link, argv + first);
    free(link.settings);
    return EXIT_SUCCESS;
}
