#include "sim/dice.h"

#include <math.h>

static uint64_t common_seed;

/* SplitMix64 */
static uint64_t roll(struct dice *dice)
{
    uint64_t bits = dice->state += 0x9E3779B97F4A7C15U;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
    return bits ^ bits >> 31;
}

void dice_seed(uint64_t seed)
{
    common_seed = seed;
}

struct dice dice_make(enum dice_purpose purpose, uint64_t first, uint64_t second)
{
    struct dice dice = {common_seed};
    dice.state = roll(&dice) ^ purpose;
    dice.state = roll(&dice) ^ first;
    dice.state = roll(&dice) ^ second;
    return dice_split(&dice);
}

struct dice dice_split(struct dice *dice)
{
    return (struct dice){roll(dice)};
}

double dice_fraction(struct dice *dice)
{
    return (double)(roll(dice) >> 11) * 0x1p-53;
}

/* Box and Muller's method */
double dice_normal(struct dice *dice)
{
    const double radius = sqrt(-2 * log(1 - dice_fraction(dice)));
    return radius * cos(2 * M_PI * dice_fraction(dice));
}

bool dice_chance(struct dice *dice, double probability)
{
    return probability > 0 && dice_fraction(dice) < probability;
}

uint8_t dice_byte(struct dice *dice)
{
    return (uint8_t)roll(dice);
}

uint8_t dice_damage(struct dice *dice, uint8_t byte)
{
    return (uint8_t)(byte ^ (1 + roll(dice) % 255));
}
