/* One air format, as `loratnc encode` and `loratnc decode` see it. */
#ifndef LORATNC_CLI_AIR_FORMAT_H
#define LORATNC_CLI_AIR_FORMAT_H

#include "link/adapter.h"

struct format_options {
    const char *profile; /* from --profile, or NULL */
};

struct encoded_line {
    struct encoded_frame output;
    struct ltnc_lora rf; /* the format's usual settings, for the airtime that -v shows */
    size_t plain_length; /* of the same content without this format's savings, or 0 */
};

struct decoded_packet {
    uint8_t line[LINK_MAX_TEXT]; /* not escaped */
    size_t line_length;
    json_t *fields; /* an object to add to, for --json */
};

struct air_format {
    const char *link_name;
    /* Returns what the format remembers from line to line, or NULL if an option is wrong. */
    void *(*open)(const struct format_options *options, struct problem *problem);
    void (*close)(void *state);
    bool (*encode)(void *state, const uint8_t *line, size_t length, struct encoded_line *encoded,
                   struct problem *problem);
    bool (*decode)(void *state, const struct packet *packet, struct decoded_packet *decoded,
                   struct problem *problem);
};

extern const struct air_format aprs438_format;
extern const struct air_format lora_aprs_format;
extern const struct air_format loramador_format;

#endif
