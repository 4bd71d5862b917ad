#include "port/port.h"

const struct port_type beacon_port = {.name = "beacon"};
