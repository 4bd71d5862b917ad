/* Runs a case of arq_cases.h, and prints a line of JSON for each seed: CASE seed=FIRST[-LAST] */
#include "arq_cases.h"

#include <stdio.h>
#include <stdlib.h>

static void print_result(const struct case_result *result)
{
    printf("{\"value\": %g, \"fairness\": %g, \"least\": %g", result->value, result->fairness,
           result->least);
    for (int db = 0; db < CASE_PATH_LOSSES; db++)
        if (result->time_at_db[db] > 0)
            printf(", \"%d\": %g", db, result->time_at_db[db]);
    puts("}");
}

int main(int argc, char **argv)
{
    static const char prefix[] = "seed=";
    if (argc != 3 || strncmp(argv[2], prefix, strlen(prefix)) != 0) {
        fputs("Usage: arq_figures CASE seed=FIRST[-LAST]\n", stderr);
        return 2;
    }
    char *end = NULL;
    const unsigned long first = strtoul(argv[2] + strlen(prefix), &end, 10);
    const unsigned long last = *end ? strtoul(end + 1, NULL, 10) : first;
    for (unsigned long seed = first; seed <= last; seed++) {
        const struct case_result result = arq_case_run(argv[1], (uint32_t)seed);
        print_result(&result);
    }
    return net_end(NULL);
}
