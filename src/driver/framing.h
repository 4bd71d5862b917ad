#ifndef LORATNC_DRIVER_FRAMING_H
#define LORATNC_DRIVER_FRAMING_H

#include "base/problem.h"

#include <loratnc/lora.h>

/* As `can_tune`, for a firmware that has no commands for IQ, the header and LDRO. */
bool framing_is_usual(const struct ltnc_lora *rf, struct problem *problem);

#endif
