/* Rings the schedule's alarms from the loop, as the real clock reaches them. */
#ifndef LORATNC_SIM_REAL_TIME_H
#define LORATNC_SIM_REAL_TIME_H

#include <stdbool.h>

/* False, with errno, on failure. */
bool real_time_start(void);

#endif
