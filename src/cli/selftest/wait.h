/* The self-test reads as a script, so it runs the event loop only while it waits. */
#ifndef LORATNC_CLI_SELFTEST_WAIT_H
#define LORATNC_CLI_SELFTEST_WAIT_H

#include <stdbool.h>

/* Until a handler sets the flag, or the time is up. Returns the flag. */
bool wait_for(const bool *flag, double timeout_s);
void pause_for(double seconds);

/* From now on Ctrl-C and its like only set a flag, so that settings can still be put back. */
void catch_interrupts(void);
bool is_interrupted(void);

#endif
