#include "driver/wio_e5/tuner.h"

#include "base/log.h"

#include <assert.h>

enum {
    LOW_POWER_DBM = 0, /* every version takes it */
};

static enum wio_tuning ask_for_rf(struct wio_tuner *tuner, enum wio_tuner_state state, int dbm)
{
    char command[WIO_COMMAND_SIZE];
    const int8_t max_dbm = modem_status(tuner->chat->modem)->max_power_dbm;
    struct ltnc_lora rf = tuner->ordered;
    rf.power_dbm = tuner->power_dbm = (int8_t)(dbm < max_dbm ? dbm : max_dbm);
    tuner->state = state;
    wio_ask(tuner->chat, WIO_RF, "%s", wio_rf_command(&rf, command));
    return TUNING_GOES_ON;
}

bool wio_tuner_start(struct wio_tuner *tuner, const struct ltnc_lora *rf)
{
    const bool ldro = ltnc_lora_uses_ldro(rf);
    const bool has_ldro =
        (tuner->ldro == LDRO_SET && ldro == ltnc_lora_uses_ldro(&tuner->ordered)) ||
        (tuner->ldro == LDRO_AUTOMATIC && ldro == wio_automatic_ldro(rf));
    if (tuner->state == TUNER_TUNED && ltnc_lora_equal(&tuner->ordered, rf))
        return false;
    tuner->ordered = *rf;
    if (has_ldro) {
        ask_for_rf(tuner, TUNER_RF, rf->power_dbm);
    } else {
        tuner->state = TUNER_LDRO;
        wio_ask(tuner->chat, WIO_LDRO, "AT+LW=LDRO,%s", ldro ? "ON" : "OFF");
    }
    return true;
}

static enum wio_tuning take_ldro(struct wio_tuner *tuner, const struct wio_reply *reply)
{
    const struct ltnc_lora *rf = &tuner->ordered;
    const bool ldro = ltnc_lora_uses_ldro(rf);
    if (reply->kind == WIO_LDRO && reply->number == (ldro ? LTNC_LDRO_ON : LTNC_LDRO_OFF)) {
        tuner->ldro = LDRO_SET;
    } else if (wio_ask_again(tuner->chat)) {
        return TUNING_GOES_ON;
    } else if (tuner->ldro != LDRO_SET && ldro == wio_automatic_ldro(rf)) {
        tuner->ldro = LDRO_AUTOMATIC;
    } else {
        tuner->ldro = LDRO_UNKNOWN;
        return TUNING_REFUSED;
    }
    return ask_for_rf(tuner, TUNER_RF, rf->power_dbm);
}

static void limit_power(const struct wio_tuner *tuner)
{
    struct wio_tuner_memory *memory = tuner->memory;
    modem_limit_power(tuner->chat->modem, tuner->power_dbm);
    if (!memory->has_announced_power || memory->announced_dbm != tuner->power_dbm)
        log_warning("%s: this module gives at most %d dBm, not %d, and will send with that. Set "
                    "power = %d to say so.",
                    modem_name(tuner->chat->modem), tuner->power_dbm, tuner->ordered.power_dbm,
                    tuner->power_dbm);
    *memory = (struct wio_tuner_memory){true, tuner->power_dbm};
}

static enum wio_tuning take_refusal(struct wio_tuner *tuner, const struct wio_reply *reply)
{
    if (reply->kind != WIO_ERROR || reply->number == WIO_ERROR_WRONG_MODE ||
        tuner->power_dbm <= LOW_POWER_DBM)
        return TUNING_REFUSED;
    if (tuner->state == TUNER_RF)
        return ask_for_rf(tuner, TUNER_LOW_POWER, LOW_POWER_DBM);
    return ask_for_rf(tuner, TUNER_FIND_POWER, tuner->power_dbm - 1);
}

/* Noise can fake a refusal or a lower figure, so the ordered power always gets a second try. */
static enum wio_tuning take_rf(struct wio_tuner *tuner, const struct wio_reply *reply)
{
    const int32_t dbm = reply->rf[WIO_DBM];
    if (!wio_reply_shows(reply, &tuner->ordered) || dbm > tuner->ordered.power_dbm)
        return TUNING_REFUSED;
    if (tuner->state == TUNER_LOW_POWER || (tuner->state == TUNER_RF && dbm < tuner->power_dbm))
        return ask_for_rf(tuner, TUNER_FIND_POWER, tuner->ordered.power_dbm);
    tuner->power_dbm = (int8_t)dbm;
    if (dbm < tuner->ordered.power_dbm)
        limit_power(tuner);
    tuner->state = TUNER_TUNED;
    return TUNING_DONE;
}

enum wio_tuning wio_tuner_take(struct wio_tuner *tuner, const struct wio_reply *reply)
{
    assert(tuner->state != TUNER_UNTUNED && tuner->state != TUNER_TUNED);
    if (!wio_ends_command(tuner->chat, reply))
        return TUNING_GOES_ON;
    if (tuner->state == TUNER_LDRO)
        return take_ldro(tuner, reply);
    return reply->kind == WIO_RF ? take_rf(tuner, reply) : take_refusal(tuner, reply);
}

bool wio_tuner_agrees(const struct wio_tuner *tuner, const struct wio_reply *reply)
{
    return wio_reply_shows(reply, &tuner->ordered) && reply->rf[WIO_DBM] == tuner->power_dbm;
}
