#include "port/port.h"

const struct port_type web_port = {.name = "web"};
