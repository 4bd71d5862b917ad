/* loratnc-sim: LoRa modules on a simulated channel, one pty each. */
#include "base/files.h"
#include "base/log.h"
#include "base/text.h"
#include "sim/bench.h"
#include "sim/events.h"
#include "sim/orders.h"
#include "sim/real_time.h"
#include "sim/tty.h"
#include "sim/words.h"

#include <errno.h>
#include <ev.h>
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    EXIT_USAGE = 2,
};

struct options {
    const char *directory;
    const char *events;
    char *topology;
    double speed, seed, loss, byte_errors;
    bool forgiving;
};

static void print_help(void)
{
    puts("Usage: loratnc-sim [OPTION...] NAME[:TYPE[:BAUD|BOARD]]...\n"
         "Simulates LoRa modules on one channel. Each is a pty behind a link called NAME.\n"
         "TYPE is wio-e5 (the default), kiss-modem or hab-serial. It may also be sx126x or\n"
         "sx127x: then NAME is a socket, for a program that preloads loratnc-sim-spi.so.\n"
         "\n"
         "  -d, --directory DIR       where the links go (default: here)\n"
         "  -s, --speed FACTOR        run this many times faster than real time\n"
         "  -r, --seed NUMBER         for loss, errors and noise (default: 1)\n"
         "  -l, --loss CHANCE         lose packets, from 0 to 1\n"
         "  -b, --byte-errors CHANCE  damage bytes on the air, from 0 to 1\n"
         "  -t, --topology CHAINS     who hears whom, such as a-b-c,c>d\n"
         "  -f, --forgiving           no collisions, and packets wait while a module sends\n"
         "  -e, --events FILE         log events as JSON lines; - is standard output\n"
         "  -h, --help\n"
         "  -V, --version\n"
         "\n"
         "Commands on standard input, explained in loratnc-sim(1):");
    orders_print_usage();
}

static bool take_option(int letter, struct options *options, struct problem *problem)
{
    switch (letter) {
    case 'd':
        options->directory = optarg;
        return true;
    case 's':
        return word_to_number(optarg, "--speed", 0.01, 10000, &options->speed, problem);
    case 'r':
        return word_to_number(optarg, "--seed", 0, UINT32_MAX, &options->seed, problem);
    case 'l':
        return word_to_number(optarg, "--loss", 0, 1, &options->loss, problem);
    case 'b':
        return word_to_number(optarg, "--byte-errors", 0, 1, &options->byte_errors, problem);
    case 't':
        options->topology = optarg;
        return true;
    case 'f':
        options->forgiving = true;
        return true;
    case 'e':
        options->events = optarg;
        return true;
    case 'h':
        print_help();
        exit(EXIT_SUCCESS);
    case 'V':
        puts("loratnc-sim " PACKAGE_VERSION);
        exit(EXIT_SUCCESS);
    default:
        return problem_set(problem, "see loratnc-sim --help");
    }
}

static bool read_options(int argc, char **argv, struct options *options, struct problem *problem)
{
    static const struct option long_options[] = {
        {"directory", required_argument, NULL, 'd'},
        {"speed", required_argument, NULL, 's'},
        {"seed", required_argument, NULL, 'r'},
        {"loss", required_argument, NULL, 'l'},
        {"byte-errors", required_argument, NULL, 'b'},
        {"topology", required_argument, NULL, 't'},
        {"forgiving", no_argument, NULL, 'f'},
        {"events", required_argument, NULL, 'e'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    for (int letter;
         (letter = getopt_long(argc, argv, "d:s:r:l:b:t:fe:hV", long_options, NULL)) >= 0;)
        if (!take_option(letter, options, problem))
            return false;
    return optind < argc || problem_set(problem, "name some modules, as in: loratnc-sim a b");
}

static bool shape_channel(const struct options *options, struct problem *problem)
{
    char order[4096];
    air_forgive(options->forgiving);
    text_format(order, sizeof order, "path * * loss=%g byte_errors=%g", options->loss,
                options->byte_errors);
    if (!orders_run(order, problem))
        return false;
    if (!text_format(order, sizeof order, "topology %s",
                     options->topology ? options->topology : ""))
        return problem_set(problem, "--topology is too long. Give it on standard input.");
    return orders_run(order, problem);
}

static bool add_module(const char *directory, char *description, struct problem *problem)
{
    char link[PATH_SIZE];
    struct module *module = bench_add(description, air_add_site(), problem);
    if (!module)
        return false;
    if (!text_format(link, sizeof link, "%s/%s", directory, module->name))
        return problem_set(problem, "the path of %s is too long. Use a shorter --directory.",
                           module->name);
    return module_is_on_spi(module) ? hat_open(&module->hat, link, problem)
                                    : tty_attach(module, link, problem);
}

static bool set_up(const struct options *options, char *const *modules, size_t count,
                   struct problem *problem)
{
    dice_seed((uint64_t)options->seed);
    schedule_open(options->speed);
    if (!real_time_start())
        return problem_set(problem, "cannot make a timer: %s", strerror(errno));
    if (options->events && !events_open(options->events))
        return problem_set(problem, "cannot write %s: %s", options->events, strerror(errno));
    for (size_t i = 0; i < count; i++)
        if (!add_module(options->directory, modules[i], problem))
            return false;
    return shape_channel(options, problem);
}

static void on_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)watcher, (void)events;
    ev_break(loop, EVBREAK_ALL);
}

static void introduce(const struct module *module, const char *directory)
{
    printf("%s: %s ", module->name, module->firmware->name);
    if (module_is_on_spi(module))
        printf("as %s", module->hat.layout->name);
    else
        printf("at %u baud", module->baud);
    printf(" on %s/%s\n", directory, module->name);
}

static void run(const char *directory)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    static ev_signal watchers[sizeof signals / sizeof *signals];
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
        ev_signal_init(&watchers[i], on_signal, signals[i]);
        ev_signal_start(EV_DEFAULT, &watchers[i]);
    }
    signal(SIGPIPE, SIG_IGN);
    orders_follow_stdin();

    const struct module *module = NULL;
    for (size_t i = 0; (module = bench_module(i)); i++)
        introduce(module, directory);
    puts("ready");
    fflush(stdout);
    ev_run(EV_DEFAULT, 0);
}

int main(int argc, char **argv)
{
    struct options options = {.directory = ".", .speed = 1, .seed = 1};
    struct problem problem = {0};
    if (!read_options(argc, argv, &options, &problem)) {
        log_error("loratnc-sim: %s", problem.text);
        return EXIT_USAGE;
    }
    const bool ready = set_up(&options, argv + optind, (size_t)(argc - optind), &problem);
    if (ready)
        run(options.directory);
    else
        log_error("loratnc-sim: %s", problem.text);
    bench_clear();
    events_close();
    return ready ? EXIT_SUCCESS : EXIT_FAILURE;
}
