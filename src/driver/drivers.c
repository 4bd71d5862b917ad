#include "driver/driver.h"

#include "driver/serial_transport.h"

const struct driver_type *const driver_types[] = {
    &wio_e5_driver,
    &kiss_modem_driver,
    &hab_serial_driver,
    &meshcore_driver,
    &sx126x_driver,
    &sx127x_driver,
    NULL,
};

const struct transport_type *transport_of(const struct driver_type *driver)
{
    return driver->transport ? driver->transport : &serial_transport;
}

struct packet_timing driver_timing(const struct driver_type *driver, uint32_t baud,
                                   const struct ltnc_lora *rf, size_t length)
{
    struct ltnc_lora actual = *rf;
    if (driver->impose)
        driver->impose(&actual);
    const bool is_padded = actual.implicit_header && driver->implicit_length > 0;
    const uint64_t airtime_us =
        ltnc_airtime_us(&actual, is_padded ? driver->implicit_length : length);
    struct packet_timing packet = {length, .airtime_s = (double)airtime_us / 1e6};
    driver->time(&packet, baud);
    return packet;
}

bool driver_has_rate(const struct driver_type *driver, const struct ltnc_lora *rf)
{
    struct problem unused;
    return driver->spreading_factors >> rf->spreading_factor & 1 && driver->can_tune(rf, &unused);
}

/* No modem is slower than a Wio-E5 as it leaves the factory. */
struct packet_timing driver_slowest_timing(const struct ltnc_lora *rf, size_t length)
{
    return driver_timing(&wio_e5_driver, wio_e5_driver.bauds[0], rf,
                         length < wio_e5_driver.max_payload ? length : wio_e5_driver.max_payload);
}
