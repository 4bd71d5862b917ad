#include "port/port.h"

const struct port_type control_port = {.name = "control"};
