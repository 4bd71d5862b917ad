/* The commands of `loratnc`. Each gets its own arguments, name first, and returns the status. */
#ifndef LORATNC_CLI_COMMANDS_H
#define LORATNC_CLI_COMMANDS_H

enum {
    EXIT_USAGE = 2,
};

int command_setup(int argc, char **argv);
int command_selftest(int argc, char **argv);
int command_status(int argc, char **argv);
int command_monitor(int argc, char **argv);
int command_message(int argc, char **argv);
int command_inbox(int argc, char **argv);
int command_chat(int argc, char **argv);
int command_send_file(int argc, char **argv);
int command_send(int argc, char **argv);
int command_ping(int argc, char **argv);
int command_history(int argc, char **argv);
int command_reload(int argc, char **argv);
int command_password(int argc, char **argv);
int command_airtime(int argc, char **argv);
int command_encode(int argc, char **argv);
int command_decode(int argc, char **argv);

#endif
