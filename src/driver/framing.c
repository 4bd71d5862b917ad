#include "driver/framing.h"

bool framing_is_usual(const struct ltnc_lora *rf, struct problem *problem)
{
    struct ltnc_lora automatic = *rf;
    automatic.ldro = LTNC_LDRO_AUTO;
    if (rf->invert_iq)
        return problem_set(problem, "it cannot invert IQ");
    if (rf->implicit_header)
        return problem_set(problem, "it has no implicit header mode");
    if (!ltnc_lora_equal(rf, &automatic))
        return problem_set(problem, "it chooses low data rate optimisation by itself");
    return true;
}
