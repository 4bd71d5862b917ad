/* KISS framing, as the firmware of a modem does it. */
#ifndef LORATNC_SIM_KISS_LINE_H
#define LORATNC_SIM_KISS_LINE_H

#include "sim/module.h"

enum {
    KISS_FEND = 0xC0,
};

/* Start it zeroed. */
struct kiss_line {
    uint8_t frame[1 + LTNC_LORA_MAX_PAYLOAD]; /* the type, then the data */
    size_t length;
    bool is_broken;
    bool is_in_frame, is_escaped, has_ended;
};

/* True when the byte ends a frame, which stays in `line` until the next byte. */
bool kiss_line_take(struct kiss_line *line, uint8_t byte);
void kiss_line_write(struct module *module, uint8_t type, const uint8_t *data, size_t length);

#endif
