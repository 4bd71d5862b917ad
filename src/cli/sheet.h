/* The layout of a report: labelled rows under a heading, and tables beside a label. */
#ifndef LORATNC_CLI_SHEET_H
#define LORATNC_CLI_SHEET_H

#include "cli/terminal.h"

#include <jansson.h>
#include <stdbool.h>

bool sheet_label_fits(const char *label);
/* Leaves the cursor where the value starts, and returns that column. */
size_t sheet_label(const char *label);
void sheet_row(const char *label, enum style style, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A row, or a table of at most `row_limit` lines for a list of objects. Nothing if it is empty. */
void sheet_member(const char *key, json_t *value, size_t row_limit);

#endif
