/* The commands of `loratnc`. Each gets its own arguments, its name first, and returns the status.
 */
#ifndef LORATNC_CLI_COMMANDS_H
#define LORATNC_CLI_COMMANDS_H

enum {
    EXIT_USAGE = 2,
};

int command_encode(int argc, char **argv);
int command_decode(int argc, char **argv);

#endif
