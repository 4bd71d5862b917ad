/* Randomness for back-off and jitter. Not for secrets. */
#ifndef LORATNC_BASE_RANDOM_H
#define LORATNC_BASE_RANDOM_H

/* Uniform, from 0 up to but not including 1. */
double random_fraction(void);

#endif
