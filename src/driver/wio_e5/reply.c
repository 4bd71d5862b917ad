#include "driver/wio_e5/reply.h"

#include "base/text.h"
#include "codec/cursor.h"

#include <assert.h>
#include <loratnc/hex.h>
#include <math.h>
#include <stdlib.h>

enum {
    WAKE_BYTE = 0xFF, /* a module in automatic low-power mode puts some before each line */
    FREQUENCY_TOLERANCE_HZ = 500, /* the firmware reads MHz as a float */
};

/* Firmware differs in spelling, so a space stands for any number, and : for = too. $ is the end. */
static bool take(struct reader *in, const char *pattern)
{
    struct reader rest = *in;
    for (; *pattern; pattern++) {
        if (*pattern == ' ')
            skip_spaces(&rest);
        else if (*pattern == '$' ? rest.left == 0 : *pattern == ':' && read_literal(&rest, "="))
            continue;
        else if (to_capital(read_byte(&rest)) != (uint8_t)*pattern)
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

static bool take_switch(struct reader *in, int32_t *on)
{
    *on = take(in, "ON");
    return *on || take(in, "OFF");
}

/* A field that is not known is passed over. */
static bool parse_rf_field(struct reader in, int32_t *rf)
{
    static const struct {
        const char *label;
        enum wio_rf_field field;
    } fields[] = {
        {" F : ", WIO_HZ},
        {" SF", WIO_SF},
        {" BW", WIO_KHZ},
        {" TXPR : ", WIO_TX_PREAMBLE},
        {" RXPR : ", WIO_RX_PREAMBLE},
        {" POW : ", WIO_DBM},
        {" CRC : ", WIO_CRC},
        {" IQ : ", WIO_IQ},
        {" NET : ", WIO_NET},
        {" PNET : ", WIO_NET},
    };
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        int32_t *value = &rf[fields[i].field];
        if (take(&in, fields[i].label))
            return fields[i].field < WIO_CRC ? take_number(&in, "", value)
                                             : take_switch(&in, value);
    }
    return true;
}

static bool parse_rf(struct reader *in, struct wio_reply *reply)
{
    int32_t *rf = reply->rf;
    for (size_t i = 0; i < WIO_RF_FIELDS; i++)
        rf[i] = WIO_UNSAID;
    while (in->left > 0) {
        if (!parse_rf_field(read_until(in, ','), rf))
            return false;
    }
    return rf[WIO_HZ] != WIO_UNSAID && rf[WIO_DBM] >= INT8_MIN && rf[WIO_DBM] <= INT8_MAX;
}

bool wio_reply_shows(const struct wio_reply *reply, const struct ltnc_lora *rf)
{
    const int32_t *shown = reply->rf;
    assert(reply->kind == WIO_RF);
    const int32_t asked[WIO_RF_FIELDS] = {
        [WIO_SF] = rf->spreading_factor,
        [WIO_KHZ] = (int32_t)(rf->bandwidth_hz / 1000),
        [WIO_TX_PREAMBLE] = rf->tx_preamble_symbols,
        [WIO_RX_PREAMBLE] = rf->rx_preamble_symbols,
        [WIO_DBM] = shown[WIO_DBM],
        [WIO_CRC] = rf->crc,
        [WIO_IQ] = rf->invert_iq,
        [WIO_NET] = rf->sync_word == LTNC_LORA_SYNC_PUBLIC,
    };
    for (size_t i = WIO_SF; i < WIO_RF_FIELDS; i++) {
        if (shown[i] != WIO_UNSAID && shown[i] != asked[i])
            return false;
    }
    return llabs((long long)shown[WIO_HZ] - rf->frequency_hz) <= FREQUENCY_TOLERANCE_HZ;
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

static bool parse_hex(struct reader *in, struct wio_reply *reply)
{
    struct packet *packet = &reply->packet;
    take(in, "\"");
    const struct reader hex = read_until(in, '"');
    if (ltnc_hex_decode((const char *)hex.next, hex.left, packet->bytes, sizeof packet->bytes,
                        &packet->length) != LTNC_OK)
        packet->length = 0;
    return true;
}

static bool is_printable(struct reader in)
{
    while (peek_byte(&in) >= ' ' && peek_byte(&in) <= '~')
        read_byte(&in);
    return in.left == 0;
}

static bool parse_version(struct reader *in, struct wio_reply *reply)
{
    text_format(reply->version, sizeof reply->version, "%.*s", (int)in->left, in->next);
    return in->left > 0 && is_printable(*in);
}

static bool parse_ldro(struct reader *in, struct wio_reply *reply)
{
    reply->number = take(in, "ON")    ? LTNC_LDRO_ON
                    : take(in, "OFF") ? LTNC_LDRO_OFF
                                      : LTNC_LDRO_AUTO;
    return reply->number != LTNC_LDRO_AUTO || take(in, "AUTO");
}

static bool parse_number(struct reader *in, struct wio_reply *reply)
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
    {"+TEST : TXLRPKT $", WIO_DEAF, NULL},
    {"+TEST : TXLRPKT ", WIO_ECHO, parse_hex},
    {"+TEST : RXLRPKT", WIO_LISTENING, NULL},
    {"+TEST : RX $", WIO_OTHER_STATE, NULL},
    {"+TEST : RX ", WIO_PACKET, parse_hex},
    {"+TEST : LEN : ", WIO_LENGTH, parse_length},
    {"+TEST : RFCFG", WIO_RF, parse_rf},
    {"+TEST : STOP", WIO_STOPPED, NULL},
    {"+TEST : BEACON", WIO_DEAF, NULL},
    {"+TEST : TXCW", WIO_CARRIER, NULL},
    {"+TEST : TXCLORA", WIO_CARRIER, NULL},
    {"+AT : OK", WIO_HELLO, NULL},
    {"+VER : ", WIO_VERSION, parse_version},
    {"+MODE : TEST", WIO_TEST_MODE, NULL},
    {"+MODE : LW", WIO_OTHER_MODE, NULL},
    {"+LW : LDRO , ", WIO_LDRO, parse_ldro},
    {"+UART : BR , ", WIO_BAUD, parse_number},
    {"+UART : TIMEOUT , ", WIO_TIMEOUT, parse_number},
    {"+RESET : OK", WIO_RESET, NULL},
    {"+LOWPOWER : SLEEP", WIO_ASLEEP, NULL},
    {"+LOWPOWER : WAKEUP", WIO_AWAKE, NULL},
    {"+LOWPOWER : AUTOOFF", WIO_STAYS_AWAKE, NULL},
    {"+INFO : INPUT TIMEOUT", WIO_INPUT_TIMED_OUT, NULL},
    {"+INFO :", WIO_CHATTER, NULL},
    {"+LOG :", WIO_CHATTER, NULL},
};

static bool parse_error(struct reader in, struct wio_reply *reply)
{
    if (!take(&in, "+"))
        return false;
    while (is_capital(peek_byte(&in)))
        read_byte(&in);
    return take_number(&in, " : ERROR ( ", &reply->number);
}

static bool is_state(struct reader in)
{
    if (!take(&in, "+TEST : ") || in.left == 0)
        return false;
    while (is_capital(peek_byte(&in)))
        read_byte(&in);
    return in.left == 0;
}

static enum wio_reply_kind parse(struct reader in, struct wio_reply *reply)
{
    if (parse_error(in, reply))
        return WIO_ERROR;
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        if (take(&in, forms[i].start))
            return !forms[i].parse_rest || forms[i].parse_rest(&in, reply) ? forms[i].kind
                                                                           : WIO_NOISE;
    }
    return is_state(in) ? WIO_OTHER_STATE : is_printable(in) ? WIO_UNKNOWN : WIO_NOISE;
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
    if (ends) {
        reply->kind = parse(reader_of(lines->text, lines->length), reply);
        if (lines->overlong && reply->kind != WIO_PACKET && reply->kind != WIO_ECHO)
            reply->kind = WIO_NOISE;
        text_escape(reply->quote, sizeof reply->quote, lines->text, lines->length);
    }
    reply->after_wake_bytes = reader->after_wake_bytes;
    if (byte == '+') {
        line_reader_take(lines, byte);
        reader->after_wake_bytes = follows_wake_byte;
    }
    return ends;
}
