/* The tool's end of the control socket. It blocks, as the tool has nothing else to do. */
#ifndef LORATNC_CLI_CLIENT_H
#define LORATNC_CLI_CLIENT_H

#include "base/problem.h"
#include "cli/options.h"

#include <jansson.h>

/* From --socket, before or after the command's name. NULL: look in the usual places. */
extern const char *control_socket_option;

#define SOCKET_OPTION                                                                              \
    {                                                                                              \
        .name = "socket", .letter = 's', .argument = "SOCKET", .value = &control_socket_option,    \
        .help = "the daemon's control socket"                                                      \
    }

/* Connects and sends `request`, which stays the caller's. A socket to close(), or negative. */
int daemon_ask(const json_t *request, struct problem *problem);
/* A further request on that socket. If this fails, so does the reading, which can say more. */
void daemon_tell(int daemon, const json_t *request);
/* The next reply or event. NULL if the daemon has gone, or is stuck. To wait longer, poll() first.
 */
json_t *daemon_read(int daemon, struct problem *problem);
/* Likewise, and NULL for a refusal too. */
json_t *daemon_read_consent(int daemon, struct problem *problem);
/* The reply to a request, over a connection of its own. NULL if refused. */
json_t *daemon_request(const json_t *request, struct problem *problem);
/* The same for a command that takes no members. */
json_t *daemon_command(const char *command, struct problem *problem);
/* The status object, likewise. NULL on failure. */
json_t *daemon_status(struct problem *problem);
/* Whether a reply is a yes. If not, the problem has the daemon's words. */
bool reply_is_ok(const json_t *reply, struct problem *problem);

#endif
