#include "driver/driver.h"

const struct driver_type *const driver_types[] = {
    &wio_e5_driver,
    &kiss_modem_driver,
    &hab_serial_driver,
    NULL,
};
