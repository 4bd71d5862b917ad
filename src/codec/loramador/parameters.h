/* The parameter list, as the packet parser needs it. */
#ifndef LORATNC_CODEC_LORAMADOR_PARAMETERS_H
#define LORATNC_CODEC_LORAMADOR_PARAMETERS_H

#include "codec/cursor.h"

#include <loratnc/loramador.h>

/* Adds "KEY" or "KEY=value" in place of an earlier one. On failure the packet is unchanged. */
enum ltnc_error mesh_put_parameter(struct ltnc_mesh_packet *packet, struct reader item);

#endif
