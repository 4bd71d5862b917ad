/* Seeded chance. Each user has dice of its own, so timing elsewhere cannot change its throws. */
#ifndef LORATNC_SIM_DICE_H
#define LORATNC_SIM_DICE_H

#include <stdbool.h>
#include <stdint.h>

struct dice {
    uint64_t state;
};

enum dice_purpose {
    DICE_OF_MODULE,
    DICE_OF_PATH,
    DICE_OF_FADING,
    DICE_OF_HOST,
};

void dice_seed(uint64_t seed);
/* Their throws follow from the seed and these arguments alone. */
struct dice dice_make(enum dice_purpose purpose, uint64_t first, uint64_t second);
/* New dice, for one throw of these. */
struct dice dice_split(struct dice *dice);

/* From 0 up to but not including 1. */
double dice_fraction(struct dice *dice);
/* With a mean of 0 and a standard deviation of 1. */
double dice_normal(struct dice *dice);
bool dice_chance(struct dice *dice, double probability);
uint8_t dice_byte(struct dice *dice);
/* Any byte but this one. */
uint8_t dice_damage(struct dice *dice, uint8_t byte);

#endif
