/* loratnc, the operator's tool. */
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/terminal.h"
#include "codec/cursor.h"

#include <errno.h>
#include <getopt.h>
#include <stdlib.h>

static const struct command {
    const char *name;
    const char *summary;
    int (*run)(int argc, char **argv);
} commands[] = {
    {"setup", "find the module and write a configuration", command_setup},
    {"selftest", "test one module or two, and write a report", command_selftest},
    {"status", "show the radios, the stations heard and the ports", command_status},
    {"monitor", "print packets as they pass", command_monitor},
    {"chat", "talk with another station", command_chat},
    {"message", "send a message, and wait for its confirmation", command_message},
    {"inbox", "print the messages that have come", command_inbox},
    {"send-file", "send a file to another arq station", command_send_file},
    {"send", "transmit a text or a frame", command_send},
    {"ping", "test the range to another arq station", command_ping},
    {"history", "print or export the packets of the past", command_history},
    {"reload", "have the daemon read its configuration again", command_reload},
    {"password", "set the password of the station page", command_password},
    {"airtime", "work out how long a packet takes", command_airtime},
    {"encode", "turn text lines into a link's packets", command_encode},
    {"decode", "turn a link's packets into text lines", command_decode},
};

static int print_help(FILE *out)
{
    fputs("Usage: loratnc [-s SOCKET] COMMAND [OPTION]...\n"
          "Sets up, watches and uses a LoRa packet-radio station.\n\nCommands:\n",
          out);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(out, "  %-10s %s\n", commands[i].name, commands[i].summary);
    fputs("\nOptions:\n"
          "  -s, --socket SOCKET  the daemon's control socket\n"
          "  -V, --version        show the version\n"
          "  -h, --help           show this help; after a command, that command's\n",
          out);
    return out == stdout ? EXIT_SUCCESS : EXIT_USAGE;
}

static int run_command(int argc, char **argv)
{
    if (argc == 0)
        return print_help(stderr);
    if (strcasecmp(argv[0], "help") == 0) {
        static char help_option[] = "--help";
        return argc == 1 ? print_help(stdout)
                         : run_command(2, (char *[]){argv[1], help_option, NULL});
    }
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcasecmp(argv[0], commands[i].name) == 0) {
            optind = 0;
            return commands[i].run(argc, argv);
        }
    }
    usage_error("there is no command \"%.60s\".", argv[0]);
}

static int run(int argc, char **argv)
{
    static const struct option options[] = {
        {"socket", required_argument, NULL, 's'},
        {"version", no_argument, NULL, 'V'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    for (int code; (code = getopt_long(argc, argv, "+:s:Vh", options, NULL)) != -1;) {
        if (code == 'h')
            return print_help(stdout);
        if (code == 'V') {
            puts("loratnc " PACKAGE_VERSION);
            return EXIT_SUCCESS;
        }
        if (code == ':')
            usage_error("--socket needs its SOCKET.");
        if (code != 's')
            usage_error("only --socket may come before the command.");
        control_socket_option = optarg;
    }
    return run_command(argc - optind, argv + optind);
}

int main(int argc, char **argv)
{
    const int status = run(argc, argv);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == EXIT_SUCCESS)
        return complain("cannot write the output: %s.", strerror(errno));
    return status;
}
