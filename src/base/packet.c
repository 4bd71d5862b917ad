#include "base/packet.h"

#include "base/text.h"

#include <math.h>

const struct signal_report signal_unmeasured = {NAN, NAN, NAN};

const char *rf_format(const struct ltnc_lora *rf, char text[RF_TEXT_SIZE])
{
    text_format(text, RF_TEXT_SIZE, "%.9g MHz, SF%u, %g kHz", rf->frequency_hz / 1e6,
                rf->spreading_factor, rf->bandwidth_hz / 1e3);
    return text;
}
