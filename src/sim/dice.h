/* Seeded chance. Each user has dice of its own, so timing elsewhere cannot change its throws. */
#ifndef LORATNC_SIM_DICE_H
#define LORATNC_SIM_DICE_H

#include <stdbool.h>
#include <stdint.h>

struct dice {
    uint64_t state;
};

/* Dice made from now on follow from this seed and the order of their making. */
void dice_seed(uint64_t seed);
struct dice dice_make(void);

bool dice_chance(struct dice *dice, double probability);
uint8_t dice_byte(struct dice *dice);
/* Any byte but this one. */
uint8_t dice_damage(struct dice *dice, uint8_t byte);

#endif
