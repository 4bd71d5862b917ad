/* What the bench itself needs of the stand-ins for base/clock.c and base/random.c. */
#ifndef LORATNC_TESTS_VIRTUAL_CLOCK_H
#define LORATNC_TESTS_VIRTUAL_CLOCK_H

#include <stdint.h>

/* Forgets all timers, sets both clocks back, and seeds random_fraction(). */
void clock_reset(uint32_t seed);

#endif
