#include "port/loramodem.h"

#include "port/retune.h"

#include <loratnc/loramodem.h>
#include <math.h>

static double rounded_within(double value, double limit)
{
    return fmax(-limit, fmin(limit, round(value)));
}

size_t loramodem_signal_report(const struct signal_report *signal,
                               uint8_t frame[LORAMODEM_REPORT_SIZE])
{
    if (isnan(signal->rssi_dbm) || isnan(signal->snr_db))
        return 0;

    const struct ltnc_loramodem_signal rounded = {
        .rssi_dbm = (int16_t)rounded_within(signal->rssi_dbm, INT16_MAX),
        .snr_db = (int8_t)rounded_within(signal->snr_db, INT8_MAX),
    };
    uint8_t report[LTNC_LORAMODEM_SIGNAL_SIZE];
    size_t length;
    ltnc_loramodem_encode_signal(rounded, report, sizeof report, &length);
    ltnc_kiss_encode(LTNC_LORAMODEM_SIGNAL_PORT, LTNC_KISS_DATA, report, length, frame,
                     LORAMODEM_REPORT_SIZE, &length);
    return length;
}

static void answer(const struct loramodem_session *session, enum ltnc_loramodem_code code)
{
    uint8_t message[LTNC_LORAMODEM_MAX_MESSAGE];
    uint8_t frame[LTNC_KISS_ENCODED_SIZE(sizeof message)];
    size_t length;
    ltnc_loramodem_encode(LTNC_LORAMODEM_MODEM, code, radio_rf(session->radio), message,
                          sizeof message, &length);
    ltnc_kiss_encode(LTNC_LORAMODEM_COMMAND_PORT, LTNC_KISS_DATA, message, length, frame,
                     sizeof frame, &length);
    client_write(session->client, frame, length);
}

static void on_retuned(void *owner, bool accepted)
{
    const struct loramodem_session *session = owner;
    answer(session, accepted ? LTNC_LORAMODEM_RES_OK : LTNC_LORAMODEM_RES_ERROR);
    retune_finish(session->client);
}

void loramodem_command(struct loramodem_session *session, const struct ltnc_kiss_frame *frame)
{
    struct ltnc_lora rf = *radio_rf(session->radio);
    enum ltnc_loramodem_code code;
    if (frame->error || frame->command != LTNC_KISS_DATA ||
        ltnc_loramodem_decode(LTNC_LORAMODEM_HOST, frame->data, frame->length, &code, &rf)) {
        answer(session, LTNC_LORAMODEM_RES_ERROR);
        return;
    }
    if (!ltnc_loramodem_is_set(code)) {
        answer(session, code);
        return;
    }
    const struct retune_request request = {session->client, session->radio, session->may_retune,
                                           on_retuned, session};
    const enum retune_outcome outcome = retune_begin(&request, &rf);
    if (outcome != RETUNE_UNDER_WAY)
        answer(session,
               outcome == RETUNE_NOT_NEEDED ? LTNC_LORAMODEM_RES_OK : LTNC_LORAMODEM_RES_ERROR);
}
