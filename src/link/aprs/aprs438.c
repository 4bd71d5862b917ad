#include "link/link.h"

const struct link_type aprs438_link = {.name = "aprs438"};
