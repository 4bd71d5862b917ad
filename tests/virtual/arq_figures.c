/* Runs cases of arq_cases.h, and prints a line for each run: SEEDS CASE... */
#include "arq_cases.h"

#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    if (argc < 3) {
        fputs("Usage: arq_figures [FIRST-]LAST_SEED CASE...\n", stderr);
        return 2;
    }
    char *end = NULL;
    const unsigned long number = strtoul(argv[1], &end, 10);
    const unsigned long last = *end ? strtoul(end + 1, NULL, 10) : number;
    for (char **name = argv + 2; *name; name++) {
        for (unsigned long seed = *end ? number : 1; seed <= last; seed++) {
            const struct case_result result = arq_case_run(*name, (uint32_t)seed);
            printf("%s %lu %g %g %g\n", *name, seed, result.value, result.fairness, result.least);
        }
    }
    return net_end(NULL);
}
