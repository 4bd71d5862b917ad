/* Warnings about a radio's settings, the same from the daemon, its --check and loratnc setup. */
#ifndef LORATNC_RADIO_ADVICE_H
#define LORATNC_RADIO_ADVICE_H

#include "radio/settings.h"

/* Logs what works, but may be unwise or unlawful, or is not what the modem will do. */
void advise_on_radio(const struct radio_settings *settings);

#endif
