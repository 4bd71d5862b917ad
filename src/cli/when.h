/* A moment in the past, as people type it. */
#ifndef LORATNC_CLI_WHEN_H
#define LORATNC_CLI_WHEN_H

#include <stdbool.h>
#include <time.h>

/*
 * An age ("90m", "2 hours ago"), "today", "yesterday", or a date with perhaps a time, which is
 * local unless it has a zone ("2026-12-24", "2026-12-24 18:30", "2026-12-24T18:30:00Z"). Or a time
 * alone.
 */
bool when_parse(const char *text, time_t now, time_t *when);

#endif
