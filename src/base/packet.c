#include "base/packet.h"

#include "base/text.h"

#include <math.h>

const struct signal_report signal_unmeasured = {NAN, NAN, NAN};

enum {
    SHORTEST_PREAMBLE_BELOW_SF7 = 12, /* as in Semtech's own driver for the SX126x */
};

struct ltnc_lora rf_at_rate(const struct ltnc_lora *base, uint8_t spreading_factor,
                            uint32_t bandwidth_hz)
{
    struct ltnc_lora rf = *base;
    if (spreading_factor == base->spreading_factor && bandwidth_hz == base->bandwidth_hz)
        return rf;
    rf.spreading_factor = spreading_factor;
    rf.bandwidth_hz = bandwidth_hz;
    rf.ldro = LTNC_LDRO_AUTO;
    if (spreading_factor < 7 && rf.tx_preamble_symbols < SHORTEST_PREAMBLE_BELOW_SF7)
        rf.tx_preamble_symbols = SHORTEST_PREAMBLE_BELOW_SF7;
    if (rf.rx_preamble_symbols < rf.tx_preamble_symbols)
        rf.rx_preamble_symbols = rf.tx_preamble_symbols;
    return rf;
}

const char *rf_format(const struct ltnc_lora *rf, char text[RF_TEXT_SIZE])
{
    text_format(text, RF_TEXT_SIZE, "%.9g MHz, SF%u, %g kHz", rf->frequency_hz / 1e6,
                rf->spreading_factor, rf->bandwidth_hz / 1e3);
    return text;
}
