/* Carries out the modem's orders, with no command that the module's known state makes needless. */
#include "driver/wio_e5/machine.h"

#include "base/log.h"
#include "base/text.h"

#include <loratnc/hex.h>
#include <stdlib.h>

enum {
    FREQUENCY_TOLERANCE_HZ = 500, /* the firmware reads MHz as a float */
    MAX_UNCONFIRMED_SENDS = 3,
};

static const double airtime_allowance = 1.25;

static void carry_on(struct wio *wio, const struct wio_reply *reply);
static void on_ldro(struct wio *wio, const struct wio_reply *reply);
static void on_ldro_refused(struct wio *wio, const struct wio_reply *reply);
static void on_rf(struct wio *wio, const struct wio_reply *reply);
static void on_rf_refused(struct wio *wio, const struct wio_reply *reply);
static void on_sent(struct wio *wio, const struct wio_reply *reply);

/* clang-format off */
static const struct wio_step
    /*             command            answer         answered     refused          unanswered */
    test_mode  = {"AT+MODE=TEST",    WIO_TEST_MODE, carry_on,    NULL,            NULL},
    set_ldro   = {"AT+LW=LDRO",      WIO_LDRO,      on_ldro,     on_ldro_refused, NULL},
    set_rf     = {"AT+TEST=RFCFG",   WIO_RF,        on_rf,       on_rf_refused,   NULL},
    listen     = {"AT+TEST=RXLRPKT", WIO_LISTENING, carry_on,    NULL,            NULL},
    stop       = {"AT+TEST=STOP",    WIO_STOPPED,   carry_on,    NULL,            NULL},
    transmit   = {"AT+TEST=TXLRPKT", WIO_SENT,      on_sent,     NULL,            wio_probe};
/* clang-format on */

static const char *on_off(bool on)
{
    return on ? "ON" : "OFF";
}

static void carry_on(struct wio *wio, const struct wio_reply *reply)
{
    (void)reply;
    wio_work(wio);
}

void wio_set_up(struct wio *wio)
{
    wio->ldro_is_known = wio->rf_is_known = wio->listening = false;
    wio->may_be_listening = true;
    wio_ask(wio, &test_mode, 0, "AT+MODE=TEST");
}

static void ask_for_rf(struct wio *wio, const struct ltnc_lora *rf)
{
    wio->rf = *rf;
    wio->rf_is_known = wio->listening = false;
    wio_ask(wio, &set_rf, 0, "AT+TEST=RFCFG,%.9g,SF%u,%u,%u,%u,%d,%s,%s,%s", rf->frequency_hz / 1e6,
            rf->spreading_factor, rf->bandwidth_hz / 1000, rf->tx_preamble_symbols,
            rf->rx_preamble_symbols, rf->power_dbm, on_off(rf->crc), on_off(rf->invert_iq),
            on_off(rf->sync_word == LTNC_LORA_SYNC_PUBLIC));
}

/* False if the module is on `rf` already. */
static bool start_tuning(struct wio *wio, const struct ltnc_lora *rf)
{
    if (!wio->ldro_is_known || wio->ldro != ltnc_lora_uses_ldro(rf)) {
        wio->ldro = ltnc_lora_uses_ldro(rf);
        wio->ldro_is_known = wio->rf_is_known = false;
        wio_ask(wio, &set_ldro, 0, "AT+LW=LDRO,%s", on_off(wio->ldro));
    } else if (!wio->rf_is_known || !ltnc_lora_equal(&wio->rf, rf)) {
        ask_for_rf(wio, rf);
    }
    return wio->step != NULL;
}

static void on_ldro(struct wio *wio, const struct wio_reply *reply)
{
    wio->ldro_is_known = reply->number == wio->ldro;
    if (wio->ldro_is_known)
        wio_work(wio);
    else
        wio_fail(wio, "the module did not take LDRO %s. Update its firmware.", on_off(wio->ldro));
}

/* Old firmware lacks the command, and has LDRO off. One refusal may be noise, so first retry. */
static void on_ldro_refused(struct wio *wio, const struct wio_reply *reply)
{
    wio->ldro_is_known = !wio->ldro && wio->greeting.was_reset;
    if (wio->ldro_is_known)
        wio_work(wio);
    else
        on_rf_refused(wio, reply);
}

bool wio_is_tuned_to(const struct wio *wio, const struct ltnc_lora *reported)
{
    const struct ltnc_lora *asked = &wio->rf;
    struct ltnc_lora got = *reported;
    got.ldro = asked->ldro;
    got.coding_rate = asked->coding_rate;
    if (llabs((long long)got.frequency_hz - asked->frequency_hz) <= FREQUENCY_TOLERANCE_HZ)
        got.frequency_hz = asked->frequency_hz;
    return ltnc_lora_equal(asked, &got);
}

static void on_rf(struct wio *wio, const struct wio_reply *reply)
{
    char asked[RF_TEXT_SIZE], got[RF_TEXT_SIZE];
    wio->rf_is_known = wio_is_tuned_to(wio, &reply->rf);
    if (wio->rf_is_known || modem_refused(wio->modem))
        wio_work(wio);
    else
        wio_fail(wio,
                 "asked for %s, %d dBm, the module answered %s, %d dBm. Check these and the other "
                 "RF settings.",
                 rf_format(&wio->rf, asked), wio->rf.power_dbm, rf_format(&reply->rf, got),
                 reply->rf.power_dbm);
}

static void on_rf_refused(struct wio *wio, const struct wio_reply *reply)
{
    if (reply->number != WIO_ERROR_WRONG_MODE && modem_refused(wio->modem))
        wio_work(wio);
    else
        wio_fail_refused(wio, reply);
}

static void start_transmission(struct wio *wio, const struct modem_orders *orders)
{
    const struct packet *packet = &orders->packet;
    const double airtime_s = (double)ltnc_airtime_us(&orders->send_rf, packet->length) / 1e6;
    char hex[2 * sizeof packet->bytes + 1];
    ltnc_hex_encode(packet->bytes, packet->length, hex, sizeof hex);
    wio->listening = wio->may_be_listening = false;
    wio->is_sending = true;
    wio->echo = WIO_ECHO_NONE;
    modem_sending(wio->modem);
    wio_ask(wio, &transmit, airtime_s * airtime_allowance, "AT+TEST=TXLRPKT,\"%s\"", hex);
}

static void finish_transmission(struct wio *wio)
{
    if (wio->echo == WIO_ECHO_DIFFERS) {
        wio_fail(wio, "the module echoed a packet wrongly, so it goes again. Check the cable.");
        return;
    }
    wio->is_sending = false;
    /* Still busy during the call, so that the orders are read once, when they are complete. */
    modem_sent(wio->modem);
    wio_work(wio);
}

static void on_sent(struct wio *wio, const struct wio_reply *reply)
{
    (void)reply;
    wio->unconfirmed_sends = 0;
    if (wio->echo != WIO_ECHO_DIFFERS)
        wio_note_clean_packet(wio);
    finish_transmission(wio);
}

/* With no TX DONE, a lost line and a brown-out look alike. But only the second ends TEST mode. */
static void settle_unconfirmed_send(struct wio *wio)
{
    if (wio->echo == WIO_ECHO_NONE) {
        wio_note_garbling(wio);
        wio_fail(wio,
                 "the module missed a transmit command. If that happens often, check the cable.");
    } else if (++wio->unconfirmed_sends == MAX_UNCONFIRMED_SENDS) {
        wio->memory->failures = WIO_FAILURES_BEFORE_RESET;
        wio_fail(wio, "the module no longer reports TX DONE. Resetting it.");
    } else {
        log_debug("%s: TX DONE was lost", modem_name(wio->modem));
        finish_transmission(wio);
    }
}

void wio_found_well(struct wio *wio)
{
    if (wio->is_sending) {
        settle_unconfirmed_send(wio);
        return;
    }
    wio->memory->failures = 0;
    wio_work(wio);
}

static void rest(struct wio *wio)
{
    modem_idle(wio->modem);
    if (wio->is_set_up) {
        modem_tuned(wio->modem);
    } else {
        wio->is_set_up = true;
        wio->greeting.on_trial = false;
        modem_ready(wio->modem, wio->version);
    }
    wio_check_doubt(wio);
}

void wio_work(struct wio *wio)
{
    const struct modem_orders *orders = modem_orders(wio->modem);
    wio->step = NULL;
    if (start_tuning(wio, orders->has_packet ? &orders->send_rf : &orders->listen_rf))
        return;

    if (orders->has_packet) {
        start_transmission(wio, orders);
    } else if (orders->listens && !wio->listening) {
        wio->listening = wio->may_be_listening = true;
        wio_ask(wio, &listen, 0, "AT+TEST=RXLRPKT");
    } else if (!orders->listens && wio->may_be_listening) {
        wio->listening = wio->may_be_listening = false;
        wio_ask(wio, &stop, 0, "AT+TEST=STOP");
    } else {
        rest(wio);
    }
}
