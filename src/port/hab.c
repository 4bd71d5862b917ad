#include "port/port.h"

const struct port_type hab_port = {.name = "hab"};
