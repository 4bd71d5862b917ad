#include "driver/driver.h"

const struct driver_type hab_serial_driver = {.name = "hab-serial"};
