#include "port/port.h"

const struct port_type console_port = {.name = "console"};
