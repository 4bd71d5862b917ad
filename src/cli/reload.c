/* loratnc reload: has the daemon read its configuration again, and says how that went. */
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/members.h"
#include "cli/terminal.h"

#include <stdlib.h>

int command_reload(int argc, char **argv)
{
    const struct option_row options[] = {SOCKET_OPTION, {0}};
    options_parse(
        argc, argv,
        &(struct usage){NULL, "Has the daemon read its configuration file again.", options});

    struct problem problem;
    json_t *reply = daemon_command("reload", &problem);
    if (!reply)
        return complain("%s", problem.text);
    show(STYLE_PLAIN, "Reloaded %s.", text_or(reply, "file", "the configuration"));
    putchar('\n');
    json_decref(reply);
    return EXIT_SUCCESS;
}
