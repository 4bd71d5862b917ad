/* What the bench itself needs of the stand-ins for base/clock.c and base/random.c. */
#ifndef LORATNC_TESTS_VIRTUAL_CLOCK_H
#define LORATNC_TESTS_VIRTUAL_CLOCK_H

#include <stdbool.h>
#include <stdint.h>

/* Forgets all timers, sets both clocks back, and seeds random_fraction() and the model. */
void clock_reset(uint32_t seed);
/* Time passes while a call blocks. The model carries on, and timers will be late. */
void clock_stall(double seconds);
/* What virtual_finish_starting() waits for. A timer's handler cannot wait, and is ignored. */
void clock_await(bool (*is_ready)(void *unused));

#endif
