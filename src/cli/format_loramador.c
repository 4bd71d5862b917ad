#include "cli/air_format.h"

const struct air_format loramador_format = {.link_name = "loramador"};
