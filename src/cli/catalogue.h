/* Links and drivers by the names that people type. */
#ifndef LORATNC_CLI_CATALOGUE_H
#define LORATNC_CLI_CATALOGUE_H

#include "driver/driver.h"
#include "link/link.h"

/* NULL, with the names that there are, if there is none such. */
const struct link_type *link_named(const char *name, struct problem *problem);
const struct driver_type *driver_named(const char *name, struct problem *problem);

#endif
