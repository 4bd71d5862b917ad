#include "driver/driver.h"

const struct driver_type kiss_modem_driver = {.name = "kiss-modem"};
