/* The station's status in Prometheus's text format. */
#ifndef LORATNC_PORT_WEB_METRICS_H
#define LORATNC_PORT_WEB_METRICS_H

#include <jansson.h>
#include <stdio.h>

#define METRICS_MEDIA_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* `status` is from status_of_station(). No label's value comes from the air. */
void metrics_write(json_t *status, FILE *out);

#endif
