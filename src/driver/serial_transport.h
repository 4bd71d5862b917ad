/* A modem's serial line, with its search for the baud rate and its trace. */
#ifndef LORATNC_DRIVER_SERIAL_TRANSPORT_H
#define LORATNC_DRIVER_SERIAL_TRANSPORT_H

#include "driver/transport.h"

/* The state of serial_transport. */
struct serial_line;

extern const struct transport_type serial_transport;

/* While it is closed, the rate that it had last or will try first. */
uint32_t serial_line_baud(const struct serial_line *line);

/* These need an open line. modem.h describes them. */
void serial_line_write(struct serial_line *line, const void *bytes, size_t length);
bool serial_line_set_baud(struct serial_line *line, uint32_t baud);
bool serial_line_try_next_baud(struct serial_line *line);

#endif
