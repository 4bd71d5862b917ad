/* The line protocol of the balloon (HAB) serial modem: commands to it, and reports from it. */
#ifndef LORATNC_HAB_H
#define LORATNC_HAB_H

#include <loratnc/error.h>
#include <loratnc/lora.h>

enum {
    LTNC_HAB_MODES = 8,
    LTNC_HAB_MAX_COMMAND = 32, /* characters, from the '~' up to the CR */
    LTNC_HAB_MAX_LINE = 2 * LTNC_LORA_MAX_PAYLOAD + 16,
};

/* ---- Commands: '~', a letter, a value, CR ---- */

enum ltnc_hab_setting {
    LTNC_HAB_FREQUENCY = 'F',
    LTNC_HAB_MODE = 'M',
    LTNC_HAB_BANDWIDTH = 'B',
    LTNC_HAB_CODING_RATE = 'E',
    LTNC_HAB_SPREADING_FACTOR = 'S',
    LTNC_HAB_IMPLICIT_HEADER = 'I',
    LTNC_HAB_LDRO = 'L',
};

struct ltnc_hab_command {
    enum ltnc_hab_setting setting;
    uint32_t value; /* a frequency or a bandwidth is in Hz */
};

/* Start it zeroed. */
struct ltnc_hab_command_decoder {
    uint8_t text[LTNC_HAB_MAX_COMMAND];
    size_t length;
    bool overlong;
};

/* Takes one byte. True when it ends a command, good or bad. Bytes before a '~' are skipped. */
bool ltnc_hab_decode_command(struct ltnc_hab_command_decoder *decoder, uint8_t byte,
                             struct ltnc_hab_command *command, enum ltnc_error *error);
enum ltnc_error ltnc_hab_encode_command(struct ltnc_hab_command command, uint8_t *out,
                                        size_t capacity, size_t *length);

/* Changes `rf` as the command asks. An error leaves it as it was. */
enum ltnc_error ltnc_hab_apply(struct ltnc_hab_command command, struct ltnc_lora *rf);
/* The mode with the modulation of `rf`, or -1. */
int ltnc_hab_mode_of(const struct ltnc_lora *rf);

/* ---- Reports: lines that end in CRLF ---- */

enum ltnc_hab_report_type {
    LTNC_HAB_ACCEPTED,
    LTNC_HAB_REJECTED,
    LTNC_HAB_CURRENT_RSSI,    /* dBm */
    LTNC_HAB_FREQUENCY_ERROR, /* Hz, though the line has kHz */
    LTNC_HAB_PACKET_RSSI,     /* dBm */
    LTNC_HAB_PACKET_SNR,      /* dB */
    LTNC_HAB_PACKET,          /* Message= or Hex= */
    /* Only decoding gives these. */
    LTNC_HAB_BANNER,
    LTNC_HAB_DAMAGED_PACKET,
    LTNC_HAB_CHATTER, /* legible, but of no consequence */
    LTNC_HAB_NOISE,
};

struct ltnc_hab_report {
    enum ltnc_hab_report_type type;
    int32_t value;
    const uint8_t *bytes; /* a packet or the banner; inside the decoder, until its next byte */
    size_t length;
};

/* Start it zeroed. */
struct ltnc_hab_report_decoder {
    uint8_t line[LTNC_HAB_MAX_LINE];
    uint8_t packet[LTNC_LORA_MAX_PAYLOAD];
    size_t length;
    bool overlong;
};

/* Takes one byte. True when it ends a line that is not empty. In a Message=, LF is data. */
bool ltnc_hab_decode_report(struct ltnc_hab_report_decoder *decoder, uint8_t byte,
                            struct ltnc_hab_report *report);
/* Telemetry goes as Message=, without its padding. What could pass for another line goes as Hex=.
 */
enum ltnc_error ltnc_hab_encode_report(const struct ltnc_hab_report *report, uint8_t *out,
                                       size_t capacity, size_t *length);

#endif
