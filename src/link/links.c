#include "link/link.h"

const struct link_type *const link_types[] = {
    &raw_link,       &flavor1_link, &flavor2_link, &aprs438_link, &lora_aprs_link,
    &loramador_link, &rnode_link,   &arq_link,     NULL,
};
