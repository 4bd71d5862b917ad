#include "link/link.h"

const struct link_type lora_aprs_link = {.name = "lora-aprs"};
