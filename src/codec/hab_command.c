#include "codec/fixed.h"

#include <loratnc/hab.h>

enum {
    MHZ_PLACES = 6,
};

static const struct mode {
    uint32_t bandwidth_hz;
    uint8_t spreading_factor;
    uint8_t coding_rate;
    bool implicit_header;
    enum ltnc_ldro ldro;
} modes[LTNC_HAB_MODES] = {
    {20800, 11, 8, false, LTNC_LDRO_AUTO},
    {20800, 6, 5, true, LTNC_LDRO_AUTO},
    {62500, 8, 8, false, LTNC_LDRO_AUTO},
    {250000, 7, 6, false, LTNC_LDRO_AUTO},
    {250000, 6, 5, true, LTNC_LDRO_AUTO},
    {41700, 11, 8, false, LTNC_LDRO_OFF}, /* although its symbols are long enough to call for it */
    {41700, 6, 5, true, LTNC_LDRO_AUTO},
    {20800, 7, 5, false, LTNC_LDRO_AUTO},
};

static const struct bandwidth {
    const char *name;
    uint32_t hz;
} bandwidths[] = {
    {"7K8", 7800},   {"10K4", 10400}, {"15K6", 15600},  {"20K8", 20800},  {"31K25", 31250},
    {"41K7", 41700}, {"62K5", 62500}, {"125K", 125000}, {"250K", 250000}, {"500K", 500000},
};

static const char *bandwidth_name(uint32_t hz)
{
    for (size_t i = 0; i < COUNT_OF(bandwidths); i++) {
        if (bandwidths[i].hz == hz)
            return bandwidths[i].name;
    }
    return NULL;
}

static bool parse_bandwidth(struct reader text, int64_t *hz)
{
    for (size_t i = 0; i < COUNT_OF(bandwidths); i++) {
        if (read_literal(&text, bandwidths[i].name)) {
            *hz = bandwidths[i].hz;
            return text.left == 0;
        }
    }
    return false;
}

static enum ltnc_error within(uint32_t value, uint32_t min, uint32_t max)
{
    return value >= min && value <= max ? LTNC_OK : LTNC_E_RANGE;
}

static enum ltnc_error validate(struct ltnc_hab_command command)
{
    switch (command.setting) {
    case LTNC_HAB_FREQUENCY:
        return within(command.value, 1, UINT32_MAX);
    case LTNC_HAB_MODE:
        return within(command.value, 0, LTNC_HAB_MODES - 1);
    case LTNC_HAB_BANDWIDTH:
        return bandwidth_name(command.value) ? LTNC_OK : LTNC_E_RANGE;
    case LTNC_HAB_CODING_RATE:
        return within(command.value, 5, 8);
    case LTNC_HAB_SPREADING_FACTOR:
        return within(command.value, 6, 12);
    case LTNC_HAB_IMPLICIT_HEADER:
    case LTNC_HAB_LDRO:
        return within(command.value, 0, 1);
    }
    return LTNC_E_COMMAND;
}

static enum ltnc_error parse(struct reader text, struct ltnc_hab_command *command)
{
    read_literal(&text, "~");
    *command = (struct ltnc_hab_command){.setting = read_byte(&text)};
    if (validate(*command) == LTNC_E_COMMAND)
        return LTNC_E_COMMAND;

    skip_spaces(&text);
    const struct reader word = read_until(&text, ' ');
    skip_spaces(&text);
    const unsigned places = command->setting == LTNC_HAB_FREQUENCY ? MHZ_PLACES : 0;
    int64_t value;
    const bool legible = command->setting == LTNC_HAB_BANDWIDTH ? parse_bandwidth(word, &value)
                                                                : parse_fixed(word, places, &value);
    if (!legible || text.left > 0)
        return LTNC_E_SYNTAX;
    if (value < 0 || value > UINT32_MAX)
        return LTNC_E_RANGE;
    command->value = (uint32_t)value;
    return validate(*command);
}

bool ltnc_hab_decode_command(struct ltnc_hab_command_decoder *decoder, uint8_t byte,
                             struct ltnc_hab_command *command, enum ltnc_error *error)
{
    if (byte == '~')
        *decoder = (struct ltnc_hab_command_decoder){0};
    else if (decoder->length == 0)
        return false;

    if (byte == '\r' || byte == '\n') {
        *error = decoder->overlong ? LTNC_E_TOO_LONG
                                   : parse(reader_of(decoder->text, decoder->length), command);
        decoder->length = 0;
        return true;
    }
    if (decoder->length < sizeof decoder->text)
        decoder->text[decoder->length++] = to_capital(byte);
    else
        decoder->overlong = true;
    return false;
}

enum ltnc_error ltnc_hab_encode_command(struct ltnc_hab_command command, uint8_t *out,
                                        size_t capacity, size_t *length)
{
    struct writer line = writer_of(out, capacity);
    const enum ltnc_error error = validate(command);
    *length = 0;
    if (error)
        return error;

    write_byte(&line, '~');
    write_byte(&line, (uint8_t)command.setting);
    if (command.setting == LTNC_HAB_BANDWIDTH)
        write_text(&line, bandwidth_name(command.value));
    else if (command.setting != LTNC_HAB_FREQUENCY)
        write_decimal(&line, command.value, 1);
    else if (command.value % 1000 == 0)
        write_fixed(&line, command.value / 1000, MHZ_PLACES - 3);
    else
        write_fixed(&line, command.value, MHZ_PLACES);
    write_byte(&line, '\r');
    return writer_finish(&line, length);
}

static void apply_mode(const struct mode *mode, struct ltnc_lora *rf)
{
    rf->bandwidth_hz = mode->bandwidth_hz;
    rf->spreading_factor = mode->spreading_factor;
    rf->coding_rate = mode->coding_rate;
    rf->implicit_header = mode->implicit_header;
    rf->ldro = mode->ldro;
}

enum ltnc_error ltnc_hab_apply(struct ltnc_hab_command command, struct ltnc_lora *rf)
{
    const enum ltnc_error error = validate(command);
    if (error)
        return error;

    switch (command.setting) {
    case LTNC_HAB_FREQUENCY:
        rf->frequency_hz = command.value;
        break;
    case LTNC_HAB_MODE:
        apply_mode(&modes[command.value], rf);
        break;
    case LTNC_HAB_BANDWIDTH:
        rf->bandwidth_hz = command.value;
        break;
    case LTNC_HAB_CODING_RATE:
        rf->coding_rate = (uint8_t)command.value;
        break;
    case LTNC_HAB_SPREADING_FACTOR:
        rf->spreading_factor = (uint8_t)command.value;
        break;
    case LTNC_HAB_IMPLICIT_HEADER:
        rf->implicit_header = command.value;
        break;
    case LTNC_HAB_LDRO:
        rf->ldro = command.value ? LTNC_LDRO_ON : LTNC_LDRO_OFF;
        break;
    }
    return LTNC_OK;
}

int ltnc_hab_mode_of(const struct ltnc_lora *rf)
{
    for (int number = 0; number < LTNC_HAB_MODES; number++) {
        struct ltnc_lora in_mode = *rf;
        apply_mode(&modes[number], &in_mode);
        if (ltnc_lora_equal(rf, &in_mode))
            return number;
    }
    return -1;
}
