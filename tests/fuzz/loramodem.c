/* The LoRa KISS modem's port-2 messages, from either side. */
#include "fuzz.h"

#include <loratnc/loramodem.h>
#include <string.h>

static void check(enum ltnc_loramodem_sender sender, const uint8_t *data, size_t size)
{
    const struct ltnc_lora before = ltnc_lora_usual(915000000, 7, 500000);
    struct ltnc_lora rf = before;
    enum ltnc_loramodem_code code;
    if (ltnc_loramodem_decode(sender, data, size, &code, &rf)) {
        assert(ltnc_lora_equal(&rf, &before));
        return;
    }
    assert(ltnc_airtime_us(&rf, 1) > 0);

    uint8_t message[LTNC_LORAMODEM_MAX_MESSAGE];
    size_t length;
    struct ltnc_lora again = before;
    ltnc_loramodem_encode(sender, code, &rf, message, sizeof message, &length);
    const enum ltnc_error error = ltnc_loramodem_decode(sender, message, length, &code, &again);
    assert(!error && length == size && ltnc_lora_equal(&rf, &again));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct ltnc_loramodem_signal signal;
    check(LTNC_LORAMODEM_HOST, data, size);
    check(LTNC_LORAMODEM_MODEM, data, size);
    if (!ltnc_loramodem_decode_signal(data, size, &signal)) {
        uint8_t report[LTNC_LORAMODEM_SIGNAL_SIZE];
        size_t length;
        ltnc_loramodem_encode_signal(signal, report, sizeof report, &length);
        assert(length == size && memcmp(report, data, size) == 0);
    }
    return 0;
}
