#include "codec/cursor.h"

#include <loratnc/loramodem.h>

/* In the order in which they go on the wire. */
enum field {
    FREQUENCY = 1 << 0,
    BANDWIDTH = 1 << 1,
    SPREADING_FACTOR = 1 << 2,
    CODING_RATE = 1 << 3,
    POWER = 1 << 4,
    SYNC_WORD = 1 << 5,
};

static const struct setting {
    enum ltnc_loramodem_code get;
    enum ltnc_loramodem_code set;
    unsigned fields;
} settings[] = {
    {LTNC_LORAMODEM_GET_RADIO, LTNC_LORAMODEM_SET_RADIO,
     FREQUENCY | BANDWIDTH | SPREADING_FACTOR | CODING_RATE | POWER},
    {LTNC_LORAMODEM_GET_FREQUENCY, LTNC_LORAMODEM_SET_FREQUENCY, FREQUENCY},
    {LTNC_LORAMODEM_GET_BANDWIDTH, LTNC_LORAMODEM_SET_BANDWIDTH, BANDWIDTH},
    {LTNC_LORAMODEM_GET_SF, LTNC_LORAMODEM_SET_SF, SPREADING_FACTOR},
    {LTNC_LORAMODEM_GET_CR, LTNC_LORAMODEM_SET_CR, CODING_RATE},
    {LTNC_LORAMODEM_GET_POWER, LTNC_LORAMODEM_SET_POWER, POWER},
    {LTNC_LORAMODEM_GET_SYNCWORD, LTNC_LORAMODEM_SET_SYNCWORD, SYNC_WORD},
};

enum ltnc_error ltnc_loramodem_encode_signal(struct ltnc_loramodem_signal signal, uint8_t *out,
                                             size_t capacity, size_t *length)
{
    struct writer report = writer_of(out, capacity);
    write_byte(&report, (uint8_t)signal.snr_db);
    write_number(&report, (uint16_t)signal.rssi_dbm, 2);
    return writer_finish(&report, length);
}

enum ltnc_error ltnc_loramodem_decode_signal(const uint8_t *bytes, size_t length,
                                             struct ltnc_loramodem_signal *signal)
{
    struct reader in = reader_of(bytes, length);
    signal->snr_db = (int8_t)read_byte(&in);
    signal->rssi_dbm = (int16_t)read_number(&in, 2);
    return length == LTNC_LORAMODEM_SIGNAL_SIZE ? LTNC_OK : LTNC_E_LENGTH;
}

static const struct setting *setting_of(enum ltnc_loramodem_code code)
{
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        if (code == settings[i].get || code == settings[i].set)
            return &settings[i];
    }
    return NULL;
}

bool ltnc_loramodem_is_set(enum ltnc_loramodem_code code)
{
    const struct setting *setting = setting_of(code);
    return setting && code == setting->set;
}

/* False if this sender has no such message. */
static bool fields_of(enum ltnc_loramodem_sender sender, enum ltnc_loramodem_code code,
                      unsigned *fields)
{
    const struct setting *setting = setting_of(code);
    const bool from_host = sender == LTNC_LORAMODEM_HOST;
    *fields = 0;
    if (!setting)
        return !from_host && (code == LTNC_LORAMODEM_RES_OK || code == LTNC_LORAMODEM_RES_ERROR);
    if (code == (from_host ? setting->set : setting->get))
        *fields = setting->fields;
    return from_host || code == setting->get;
}

enum ltnc_error ltnc_loramodem_encode(enum ltnc_loramodem_sender sender,
                                      enum ltnc_loramodem_code code, const struct ltnc_lora *rf,
                                      uint8_t *out, size_t capacity, size_t *length)
{
    struct writer message = writer_of(out, capacity);
    unsigned fields;
    *length = 0;
    if (!fields_of(sender, code, &fields))
        return LTNC_E_COMMAND;

    write_byte(&message, (uint8_t)code);
    if (fields & FREQUENCY)
        write_number(&message, (uint32_t)((rf->frequency_hz + UINT64_C(500)) / 1000), 4);
    if (fields & BANDWIDTH)
        write_number(&message, rf->bandwidth_hz, 4);
    if (fields & SPREADING_FACTOR)
        write_byte(&message, rf->spreading_factor);
    if (fields & CODING_RATE)
        write_byte(&message, rf->coding_rate);
    if (fields & POWER)
        write_byte(&message, (uint8_t)rf->power_dbm);
    if (fields & SYNC_WORD)
        write_byte(&message, rf->sync_word);
    return writer_finish(&message, length);
}

/* False if a value is not one of LoRa's. */
static bool read_fields(struct reader *in, unsigned fields, struct ltnc_lora *rf)
{
    bool valid = true;
    if (fields & FREQUENCY) {
        const uint32_t frequency_khz = read_number(in, 4);
        rf->frequency_hz = frequency_khz * 1000;
        valid &= frequency_khz > 0 && frequency_khz <= UINT32_MAX / 1000;
    }
    if (fields & BANDWIDTH) {
        rf->bandwidth_hz = ltnc_lora_bandwidth_near(read_number(in, 4));
        valid &= rf->bandwidth_hz != 0;
    }
    if (fields & SPREADING_FACTOR) {
        rf->spreading_factor = read_byte(in);
        valid &= rf->spreading_factor >= 5 && rf->spreading_factor <= 12;
    }
    if (fields & CODING_RATE) {
        rf->coding_rate = read_byte(in);
        valid &= rf->coding_rate >= 5 && rf->coding_rate <= 8;
    }
    if (fields & POWER)
        rf->power_dbm = (int8_t)read_byte(in);
    if (fields & SYNC_WORD)
        rf->sync_word = read_byte(in);
    return valid;
}

enum ltnc_error ltnc_loramodem_decode(enum ltnc_loramodem_sender sender, const uint8_t *bytes,
                                      size_t length, enum ltnc_loramodem_code *code,
                                      struct ltnc_lora *rf)
{
    struct reader in = reader_of(bytes, length);
    struct ltnc_lora decoded = *rf;
    unsigned fields;
    *code = read_byte(&in);
    if (!fields_of(sender, *code, &fields))
        return in.failed ? LTNC_E_EMPTY : LTNC_E_COMMAND;

    const bool valid = read_fields(&in, fields, &decoded);
    if (in.failed || in.left > 0)
        return LTNC_E_LENGTH;
    if (!valid)
        return LTNC_E_RANGE;
    *rf = decoded;
    return LTNC_OK;
}
