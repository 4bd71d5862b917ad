/*
 * Asks a quiet module whether it is well. AT+TEST=? tells the most: the mode, whether it listens,
 * and on what. But the form of its answer is poorly documented, so AT+MODE stands by.
 */
#include "driver/wio_e5/machine.h"

#include "base/log.h"

enum {
    DOUBTS_BEFORE_DISTRUST = 2,
};

static const double second_line_wait_s = 0.1;

static void on_rf(struct wio *wio, const struct wio_reply *reply);
static void on_test_mode(struct wio *wio, const struct wio_reply *reply);
static void on_refused(struct wio *wio, const struct wio_reply *reply);
static void on_silence(struct wio *wio);

/* clang-format off */
static const struct wio_step
    /*        command     answer         answered      refused     unanswered */
    state = {"AT+TEST=?", WIO_RF,        on_rf,        on_refused, on_silence},
    mode  = {"AT+MODE",   WIO_TEST_MODE, on_test_mode, on_refused, on_silence};
/* clang-format on */

static bool trusts_state(const struct wio *wio)
{
    return wio->memory->doubts < DOUBTS_BEFORE_DISTRUST;
}

static void doubt_state(struct wio *wio)
{
    wio->memory->doubts += trusts_state(wio);
}

static void ask(struct wio *wio, const struct wio_step *query)
{
    wio_ask(wio, query, 0, "%s", query->command);
}

void wio_probe(struct wio *wio)
{
    wio->probe = (struct wio_probe){0};
    ask(wio, trusts_state(wio) ? &state : &mode);
}

/* Asked again right after the cure, a query that cries wolf gives itself away. */
void wio_check_doubt(struct wio *wio)
{
    if (!wio->step && wio->memory->doubts > 0 && trusts_state(wio))
        wio_probe(wio);
}

static void judge_state(struct wio *wio)
{
    const struct wio_probe *probe = &wio->probe;
    const bool restarted = trusts_state(wio) && probe->rf_differs;
    const bool went_deaf = trusts_state(wio) && probe->is_stopped && wio->listening;

    if (restarted || went_deaf)
        doubt_state(wio);
    else if (trusts_state(wio))
        wio->memory->doubts = 0;

    if (went_deaf) {
        log_debug("%s: the module had stopped listening", modem_name(wio->modem));
        wio->listening = false;
    }
    if (restarted)
        modem_fail_reset(wio->modem);
    else
        wio_found_well(wio);
}

/* False if that has been tried. */
static bool ask_the_other(struct wio *wio)
{
    if (wio->probe.is_second_query)
        return false;
    wio->probe.is_second_query = true;
    ask(wio, wio->step == &state ? &mode : &state);
    return true;
}

static void on_refused(struct wio *wio, const struct wio_reply *reply)
{
    if (reply->number == WIO_ERROR_WRONG_MODE || !ask_the_other(wio))
        wio_fail_refused(wio, reply);
}

static void on_silence(struct wio *wio)
{
    if (wio->probe.has_state || wio->probe.has_rf)
        judge_state(wio);
    else if (!ask_the_other(wio))
        wio_fail_unanswered(wio);
}

static void on_test_mode(struct wio *wio, const struct wio_reply *reply)
{
    (void)reply;
    if (wio->probe.is_second_query)
        doubt_state(wio);
    wio_found_well(wio);
}

/* The other line may never come. If it does, it must not pass for the next command's answer. */
static void await_other_line(struct wio *wio)
{
    if (wio->probe.has_state && wio->probe.has_rf)
        judge_state(wio);
    else
        modem_await(wio->modem,
                    second_line_wait_s + modem_serial_time_s(wio->modem, WIO_LONGEST_REPLY_BYTES));
}

static void on_rf(struct wio *wio, const struct wio_reply *reply)
{
    wio->probe.has_rf = true;
    wio->probe.rf_differs = !wio_is_tuned_to(wio, &reply->rf);
    await_other_line(wio);
}

bool wio_probe_takes(struct wio *wio, const struct wio_reply *reply)
{
    if (wio->step != &state || (reply->kind != WIO_STOPPED && reply->kind != WIO_LISTENING &&
                                reply->kind != WIO_OTHER_STATE))
        return false;
    wio->probe.has_state = true;
    wio->probe.is_stopped = reply->kind == WIO_STOPPED;
    await_other_line(wio);
    return true;
}
