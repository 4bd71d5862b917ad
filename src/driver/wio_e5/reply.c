#include "driver/wio_e5/reply.h"

#include "codec/cursor.h"

#include <loratnc/hex.h>
#include <math.h>

enum {
    WAKE_BYTE = 0xFF, /* a module in automatic low-power mode puts some before each line */
};

/* Firmware versions differ in their spaces, so one in `pattern` stands for any number. */
static bool take(struct reader *in, const char *pattern)
{
    struct reader rest = *in;
    for (; *pattern; pattern++) {
        if (*pattern == ' ')
            skip_spaces(&rest);
        else if (read_byte(&rest) != (uint8_t)*pattern)
            return false;
    }
    *in = rest;
    return true;
}

static bool take_number(struct reader *in, const char *label, int32_t *number)
{
    uint32_t magnitude = 0;
    if (!take(in, label))
        return false;
    const bool negative = take(in, "-");
    if (!read_decimal(in, &magnitude))
        return false;
    *number = negative ? -(int32_t)magnitude : (int32_t)magnitude;
    return true;
}

static bool take_switch(struct reader *in, const char *label, bool *on)
{
    if (!take(in, label))
        return false;
    *on = take(in, "ON");
    return *on || take(in, "OFF");
}

static bool parse_rf(struct reader *in, struct wio_reply *reply)
{
    int32_t hz = 0, sf = 0, khz = 0, tx_preamble = 0, rx_preamble = 0, dbm = 0;
    bool crc = false, iq = false, net = false;
    if (!(take_number(in, " F : ", &hz) && take_number(in, " , SF", &sf) &&
          take_number(in, " , BW", &khz) && take_number(in, "K , TXPR : ", &tx_preamble) &&
          take_number(in, " , RXPR : ", &rx_preamble) && take_number(in, " , POW : ", &dbm) &&
          take_switch(in, " dBm , CRC : ", &crc) && take_switch(in, " , IQ : ", &iq) &&
          take_switch(in, " , NET : ", &net)))
        return false;
    reply->rf = (struct ltnc_lora){
        .frequency_hz = (uint32_t)hz,
        .bandwidth_hz = (uint32_t)khz * 1000,
        .spreading_factor = (uint8_t)sf,
        .tx_preamble_symbols = (uint16_t)tx_preamble,
        .rx_preamble_symbols = (uint16_t)rx_preamble,
        .power_dbm = (int8_t)dbm,
        .crc = crc,
        .invert_iq = iq,
        .sync_word = net ? LTNC_LORA_SYNC_PUBLIC : LTNC_LORA_SYNC_PRIVATE,
    };
    return true;
}

static bool parse_length(struct reader *in, struct wio_reply *reply)
{
    int32_t rssi = 0, snr = 0;
    if (!take_number(in, "", &reply->number))
        return false;
    const bool measured =
        take_number(in, " , RSSI : ", &rssi) && take_number(in, " , SNR : ", &snr);
    reply->signal = signal_unmeasured;
    if (measured)
        reply->signal = (struct signal_report){rssi, snr, NAN};
    return true;
}

/* The packet is empty if its hex is damaged. */
static bool parse_echo(struct reader *in, struct wio_reply *reply)
{
    struct packet *packet = &reply->packet;
    if (in->left == 0)
        return false;
    take(in, "\"");
    const struct reader hex = read_until(in, '"');
    if (ltnc_hex_decode((const char *)hex.next, hex.left, packet->bytes, sizeof packet->bytes,
                        &packet->length) != LTNC_OK)
        packet->length = 0;
    return true;
}

static bool parse_packet(struct reader *in, struct wio_reply *reply)
{
    if (!parse_echo(in, reply))
        return false;
    if (reply->packet.length == 0)
        reply->kind = WIO_BROKEN_PACKET;
    return true;
}

static bool parse_version(struct reader *in, struct wio_reply *reply)
{
    size_t length = 0;
    while (peek_byte(in) >= ' ' && peek_byte(in) <= '~' && length + 1 < sizeof reply->version)
        reply->version[length++] = (char)read_byte(in);
    reply->version[length] = '\0';
    return length > 0;
}

static bool parse_ldro(struct reader *in, struct wio_reply *reply)
{
    bool on = false;
    const bool parsed = take_switch(in, "", &on);
    reply->number = on;
    return parsed;
}

static bool parse_baud(struct reader *in, struct wio_reply *reply)
{
    return take_number(in, "", &reply->number);
}

/* The first that matches counts. */
static const struct {
    const char *start;
    enum wio_reply_kind kind;
    bool (*parse_rest)(struct reader *in, struct wio_reply *reply);
} forms[] = {
    {"+TEST : TX DONE", WIO_SENT, NULL},
    {"+TEST : TXLRPKT ", WIO_SENDING, parse_echo},
    {"+TEST : RXLRPKT", WIO_LISTENING, NULL},
    {"+TEST : RX ", WIO_PACKET, parse_packet},
    {"+TEST : LEN : ", WIO_LENGTH, parse_length},
    {"+TEST : RFCFG", WIO_RF, parse_rf},
    {"+TEST : STOP", WIO_STOPPED, NULL},
    {"+AT : OK", WIO_HELLO, NULL},
    {"+VER : ", WIO_VERSION, parse_version},
    {"+MODE : TEST", WIO_TEST_MODE, NULL},
    {"+MODE : LW", WIO_OTHER_MODE, NULL},
    {"+LW : LDRO , ", WIO_LDRO, parse_ldro},
    {"+UART : BR , ", WIO_BAUD, parse_baud},
    {"+RESET : OK", WIO_RESET, NULL},
    {"+LOWPOWER : SLEEP", WIO_ASLEEP, NULL},
    {"+LOWPOWER : WAKEUP", WIO_AWAKE, NULL},
    {"+INFO :", WIO_OTHER, NULL},
    {"+LOG :", WIO_OTHER, NULL},
};

static bool parse_error(struct reader in, struct wio_reply *reply)
{
    if (!take(&in, "+"))
        return false;
    while (is_capital(peek_byte(&in)))
        read_byte(&in);
    return take_number(&in, " : ERROR ( ", &reply->number);
}

static bool parse_form(struct reader in, struct wio_reply *reply)
{
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        if (take(&in, forms[i].start)) {
            reply->kind = forms[i].kind;
            return !forms[i].parse_rest || forms[i].parse_rest(&in, reply);
        }
    }
    return false;
}

static bool is_state(struct reader in)
{
    if (!take(&in, "+TEST : ") || in.left == 0)
        return false;
    while (is_capital(peek_byte(&in)))
        read_byte(&in);
    return in.left == 0;
}

static void parse(struct reader in, struct wio_reply *reply)
{
    if (parse_error(in, reply))
        reply->kind = WIO_ERROR;
    else if (!parse_form(in, reply))
        reply->kind = is_state(in) ? WIO_OTHER_STATE : WIO_NOISE;
}

bool wio_reader_take(struct wio_reader *reader, uint8_t byte, struct wio_reply *reply)
{
    struct line_reader *lines = &reader->lines;
    if (!lines->text)
        *lines = line_reader_of(reader->text, sizeof reader->text);

    const bool follows_wake_byte = reader->previous == WAKE_BYTE;
    reader->previous = byte;
    if (byte == WAKE_BYTE)
        return false;

    /* Only replies hold a '+', at their start. So it also ends noise, or a line that was cut. */
    const bool ends = line_reader_take(lines, byte == '+' ? '\n' : byte) && lines->length > 0;
    if (ends)
        parse(reader_of(lines->text, lines->length), reply);
    reply->after_wake_bytes = reader->after_wake_bytes;
    if (byte == '+') {
        line_reader_take(lines, byte);
        reader->after_wake_bytes = follows_wake_byte;
    }
    return ends;
}
