#include "link/aprs/rate.h"

#include <math.h>

static bool allows(struct rate_account account, double cost, double now_s)
{
    const double used = (*account.refilled_at_s - now_s) * account.rate.per_s;
    return used <= 0 || used + cost <= account.rate.burst * (1 + 1e-9);
}

static void charge(struct rate_account account, double cost, double now_s)
{
    *account.refilled_at_s = fmax(*account.refilled_at_s, now_s) + cost / account.rate.per_s;
}

bool rate_allows(struct rate_account one, struct rate_account all, double cost, double now_s)
{
    return allows(one, cost, now_s) && allows(all, cost, now_s);
}

bool rate_charge(struct rate_account one, struct rate_account all, double cost, double now_s)
{
    if (!rate_allows(one, all, cost, now_s))
        return false;
    charge(one, cost, now_s);
    charge(all, cost, now_s);
    return true;
}
