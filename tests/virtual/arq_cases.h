/* Arq stations in company, from a cold start, for the tests and for the benchmark. */
#ifndef LORATNC_TESTS_ARQ_CASES_H
#define LORATNC_TESTS_ARQ_CASES_H

#include "arq_net.h"

enum {
    CASE_PATH_LOSSES = 200,
};

/* What one run gave. */
struct case_result {
    double value;                        /* a share of the limit, or seconds */
    double fairness;                     /* Jain's index, where several send */
    double least;                        /* the smallest sender's bytes, as a share of the mean */
    double time_at_db[CASE_PATH_LOSSES]; /* where the path loss changes: shares of the time */
};

struct arq_case {
    const char *name;
    struct case_result (*run)(const struct arq_case *self);
    int count;                         /* of the stations that the case is about */
    const struct virtual_modem *modem; /* theirs, if it is not a Wio-E5 at 230400 baud */
    double amount;                     /* of whatever else the case varies */
    const char *keys;                  /* of its radios; in rate_cases.c only when they adapt */
    double path_loss_db;
    unsigned fixed_factor;
    bool is_ip;
};

/* Each ends with a row that has no name. */
extern const struct arq_case arq_cases[], rate_cases[];

/*
 * NAME or NAME:PATH_LOSS_DB:SPREADING_FACTOR, for the cases of rate_cases.c. With a spreading
 * factor the rate is fixed, and with 0 it adapts. Aborts if there is no such case.
 */
struct case_result arq_case_run(const char *name, uint32_t seed);

/* Full packets one way, with no pause. */
double case_limit_bytes_s(const struct virtual_modem *modem);
/* Long frames that each bring a short one back, as in TCP. */
struct flow *case_bulk(int from, int to, unsigned frames);

#endif
