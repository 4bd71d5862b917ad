/* An AGWPE port, and what it does for one client. */
#ifndef LORATNC_PORT_AGWPE_SESSION_H
#define LORATNC_PORT_AGWPE_SESSION_H

#include "port/agwpe/connections.h"
#include "port/agwpe/facts.h"
#include "port/agwpe/message.h"

struct agwpe_service {
    const struct port *port;
    struct server *server;
    struct connections connections;
    struct intake intakes[MAX_RADIOS];
    uint64_t refused_requests;
    struct log_limit complaints;
};

extern const struct server_protocol agwpe_protocol;
extern const struct connection_handlers agwpe_connection_handlers;

/* The AGW port that stands for one of its radios. */
uint8_t agwpe_port_number(const struct agwpe_service *service, const struct radio *radio);
/* Passes a monitor message to the clients that asked for its kind, raw or text. */
void agwpe_show(const struct agwpe_service *service, const struct message *message);

#endif
