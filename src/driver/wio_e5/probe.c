#include "driver/wio_e5/probe.h"

enum {
    MAX_ALARMS = 2, /* then AT+TEST=? is no longer believed */
};

static const double second_line_wait_s = 0.1;

static bool trusts_state(const struct wio_probe *probe)
{
    return *probe->alarms < MAX_ALARMS;
}

static void ask(struct wio_probe *probe, bool for_state)
{
    if (for_state)
        wio_ask(probe->chat, WIO_RF, "AT+TEST=?");
    else
        wio_ask(probe->chat, WIO_TEST_MODE, "AT+MODE");
}

void wio_probe_start(struct wio_probe *probe)
{
    ask(probe, trusts_state(probe));
}

bool wio_probe_is_due(unsigned alarms)
{
    return alarms > 0 && alarms < MAX_ALARMS;
}

static enum wio_health judge_state(struct wio_probe *probe)
{
    if (!trusts_state(probe))
        return HEALTH_GOOD;
    const enum wio_health health = probe->rf_differs                        ? HEALTH_RESTARTED
                                   : probe->is_deaf && probe->should_listen ? HEALTH_DEAF
                                                                            : HEALTH_GOOD;
    *probe->alarms = health == HEALTH_GOOD ? 0 : *probe->alarms + 1;
    return health;
}

/* The other line may never come. If it does, it must not pass for the next command's answer. */
static enum wio_health take_state_line(struct wio_probe *probe, const struct wio_reply *reply)
{
    if (reply->kind == WIO_RF) {
        probe->has_rf = true;
        probe->rf_differs = !wio_tuner_agrees(probe->tuner, reply);
    } else {
        probe->has_state = true;
        probe->is_deaf = reply->kind == WIO_STOPPED || reply->kind == WIO_DEAF;
    }
    if (probe->has_state && probe->has_rf)
        return judge_state(probe);
    wio_wait(probe->chat,
             second_line_wait_s + modem_serial_time_s(probe->chat->modem, WIO_LONGEST_REPLY_BYTES));
    return HEALTH_UNKNOWN;
}

/* Firmware that refuses both queries has still shown that it is there. */
static enum wio_health take_failure(struct wio_probe *probe, const struct wio_reply *reply)
{
    const bool is_wrong_mode = reply->kind == WIO_ERROR && reply->number == WIO_ERROR_WRONG_MODE;
    probe->was_refused |= reply->kind == WIO_ERROR;
    if (is_wrong_mode || (probe->is_second_query && !probe->was_refused)) {
        wio_fail_command(probe->chat, reply);
    } else if (probe->is_second_query) {
        return HEALTH_GOOD;
    } else {
        probe->is_second_query = true;
        ask(probe, probe->chat->answer != WIO_RF);
    }
    return HEALTH_UNKNOWN;
}

enum wio_health wio_probe_take(struct wio_probe *probe, const struct wio_reply *reply)
{
    const enum wio_reply_kind kind = reply->kind;
    if (probe->chat->answer == WIO_RF &&
        (kind == WIO_RF || kind == WIO_LISTENING || kind == WIO_STOPPED || kind == WIO_DEAF ||
         kind == WIO_OTHER_STATE))
        return take_state_line(probe, reply);
    if (!wio_ends_command(probe->chat, reply))
        return HEALTH_UNKNOWN;
    if (kind == WIO_TEST_MODE) {
        *probe->alarms += probe->is_second_query && trusts_state(probe);
        return HEALTH_GOOD;
    }
    return probe->has_state || probe->has_rf ? judge_state(probe) : take_failure(probe, reply);
}
