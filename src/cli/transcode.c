#include "cli/commands.h"

int command_encode(int argc, char **argv)
{
    (void)argc, (void)argv;
    return EXIT_USAGE;
}
int command_decode(int argc, char **argv)
{
    (void)argc, (void)argv;
    return EXIT_USAGE;
}
