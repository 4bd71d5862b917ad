#include "link/link.h"

const struct link_type loramador_link = {.name = "loramador"};
