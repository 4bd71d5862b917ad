/* A point in time that can be stored. It names its boot, since a Pi's date may be unset or wrong.
 */
#ifndef LORATNC_BASE_MOMENT_H
#define LORATNC_BASE_MOMENT_H

enum {
    BOOT_ID_SIZE = 40,
};

struct moment {
    char boot[BOOT_ID_SIZE]; /* empty if the kernel does not say */
    double uptime_s;
    double wall_s;
};

/* The two agree unless the machine has restarted in between. */
struct state_age {
    double at_least_s;
    double likely_s; /* by the wall clock, if that was set and gives more */
};

struct moment moment_now(void);
/* Reads no clock, so any thread may call it. */
struct state_age moment_age(const struct moment *then, const struct moment *now);

#endif
