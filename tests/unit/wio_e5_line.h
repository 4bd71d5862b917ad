/* Takes the place of driver/serial_transport.c. Each test defines serial_line_write() itself. */
#ifndef LORATNC_TESTS_UNIT_WIO_E5_LINE_H
#define LORATNC_TESTS_UNIT_WIO_E5_LINE_H

#include "driver/serial_transport.h"

bool line_is_open(void);
/* Gives the driver these bytes and a line end, as far as the line stays open. */
void line_print(const char *text, size_t length);

#endif
