/* What the LoRa KISS modem carries beside packets: signal reports, and commands for its radio. */
#ifndef LORATNC_LORAMODEM_H
#define LORATNC_LORAMODEM_H

#include <loratnc/error.h>
#include <loratnc/lora.h>

/* KISS port numbers. */
enum ltnc_loramodem_port {
    LTNC_LORAMODEM_DATA_PORT = 0,
    LTNC_LORAMODEM_SIGNAL_PORT = 1,
    LTNC_LORAMODEM_COMMAND_PORT = 2,
};

enum {
    LTNC_LORAMODEM_SIGNAL_SIZE = 3,
    LTNC_LORAMODEM_MAX_MESSAGE = 12,
};

/* The first byte of a message on the command port. The answer to a GET starts with that GET. */
enum ltnc_loramodem_code {
    LTNC_LORAMODEM_RES_OK = 0x01,
    LTNC_LORAMODEM_RES_ERROR = 0x02,
    LTNC_LORAMODEM_GET_RADIO = 0x10,
    LTNC_LORAMODEM_SET_RADIO = 0x11,
    LTNC_LORAMODEM_GET_FREQUENCY = 0x12,
    LTNC_LORAMODEM_SET_FREQUENCY = 0x13,
    LTNC_LORAMODEM_GET_BANDWIDTH = 0x14,
    LTNC_LORAMODEM_SET_BANDWIDTH = 0x15,
    LTNC_LORAMODEM_GET_SF = 0x16,
    LTNC_LORAMODEM_SET_SF = 0x17,
    LTNC_LORAMODEM_GET_CR = 0x18,
    LTNC_LORAMODEM_SET_CR = 0x19,
    LTNC_LORAMODEM_GET_POWER = 0x1A,
    LTNC_LORAMODEM_SET_POWER = 0x1B,
    LTNC_LORAMODEM_GET_SYNCWORD = 0x1C,
    LTNC_LORAMODEM_SET_SYNCWORD = 0x1D,
};

/* The host sends values with a SET; the modem sends them in answer to a GET. */
enum ltnc_loramodem_sender {
    LTNC_LORAMODEM_HOST,
    LTNC_LORAMODEM_MODEM,
};

struct ltnc_loramodem_signal {
    int16_t rssi_dbm;
    int8_t snr_db;
};

enum ltnc_error ltnc_loramodem_encode_signal(struct ltnc_loramodem_signal signal, uint8_t *out,
                                             size_t capacity, size_t *length);
enum ltnc_error ltnc_loramodem_decode_signal(const uint8_t *bytes, size_t length,
                                             struct ltnc_loramodem_signal *signal);

bool ltnc_loramodem_is_set(enum ltnc_loramodem_code code);

/* Takes the values that the message carries from `rf`. The frequency is rounded to a kHz. */
enum ltnc_error ltnc_loramodem_encode(enum ltnc_loramodem_sender sender,
                                      enum ltnc_loramodem_code code, const struct ltnc_lora *rf,
                                      uint8_t *out, size_t capacity, size_t *length);
/* Stores the values that the message carries in `rf`, which an error leaves as it was. */
enum ltnc_error ltnc_loramodem_decode(enum ltnc_loramodem_sender sender, const uint8_t *bytes,
                                      size_t length, enum ltnc_loramodem_code *code,
                                      struct ltnc_lora *rf);

#endif
