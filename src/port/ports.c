#include "port/port.h"

const struct port_type *const port_types[] = {
    &kiss_port, &agwpe_port, &hab_port,        &console_port, &aprs_is_port, &beacon_port,
    &web_port,  &ip_port,    &digipeater_port, &history_port, &files_port,   NULL,
};
