#include "base/random.h"

#include "base/clock.h"

#include <stdbool.h>
#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

double random_fraction(void)
{
    static unsigned short state[3];
    static bool seeded;
    /* Early in a Pi's boot the kernel may have no entropy yet, and waiting is not an option. */
    if (!seeded && getrandom(state, sizeof state, GRND_NONBLOCK) < 0) {
        state[1] = (unsigned short)getpid();
        state[2] = (unsigned short)(unsigned long long)(clock_now_s() * 1e6);
    }
    seeded = true;
    return erand48(state);
}
