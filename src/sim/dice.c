#include "sim/dice.h"

static struct dice maker;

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
    maker.state = seed;
}

struct dice dice_make(void)
{
    return (struct dice){roll(&maker)};
}

bool dice_chance(struct dice *dice, double probability)
{
    return probability > 0 && (double)(roll(dice) >> 11) * 0x1p-53 < probability;
}

uint8_t dice_byte(struct dice *dice)
{
    return (uint8_t)roll(dice);
}

uint8_t dice_damage(struct dice *dice, uint8_t byte)
{
    return (uint8_t)(byte ^ (1 + roll(dice) % 255));
}
