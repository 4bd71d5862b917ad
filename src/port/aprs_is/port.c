#include "port/port.h"

const struct port_type aprs_is_port = {.name = "aprs-is"};
