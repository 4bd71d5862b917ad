/* loratncd: options, signals and the loop. */
#include "base/clock.h"
#include "base/fdstore.h"
#include "base/log.h"
#include "base/text.h"
#include "daemon/running.h"
#include "daemon/supervisor.h"
#include "port/ip/interface.h"
#include "radio/advice.h"

#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sysexits.h>

enum {
    EXIT_USAGE = 2,
    CARRY_ON = -1,
};

static const char usage[] = "Usage: loratncd -c FILE [--check] [-v]\n"
                            "Turns LoRa modules into packet-radio TNCs. Runs in the foreground.\n"
                            "\n"
                            "  -c, --config FILE  the configuration; see loratnc.conf(5)\n"
                            "      --check        check it and exit, touching no device or port\n"
                            "      --make-interfaces USER\n"
                            "                     make the ip ports' interfaces for USER and exit\n"
                            "  -v, --verbose      also log clients and all serial traffic\n"
                            "  -h, --help         show this help\n"
                            "      --version      show the version\n";

struct daemon {
    const char *path;
    bool check_only;
    const char *interface_owner; /* if set, it only makes the interfaces */
    struct configuration *configuration;
    struct running_station running;
};

static int usage_error(const char *what, const char *argument)
{
    log_error("loratncd: %s%s. See loratncd --help.", what, argument);
    return EXIT_USAGE;
}

static int read_options(int argc, char **argv, struct daemon *daemon)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"check", no_argument, NULL, 'k'},
        {"verbose", no_argument, NULL, 'v'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {"make-interfaces", required_argument, NULL, 'i'},
        {0},
    };
    for (int option = 0; (option = getopt_long(argc, argv, ":c:vh", options, NULL)) != -1;) {
        if (option == 'c')
            daemon->path = optarg;
        else if (option == 'k')
            daemon->check_only = true;
        else if (option == 'i')
            daemon->interface_owner = optarg;
        else if (option == ':')
            return usage_error(optopt == 'i' ? "a user must follow " : "a file must follow ",
                               argv[optind - 1]);
        else if (option == 'v')
            log_set_level(LEVEL_DEBUG);
        else if (option == 'h' || option == 'V')
            return fputs(option == 'h' ? usage : "loratncd " PACKAGE_VERSION "\n", stdout) < 0;
        else
            return usage_error("unknown option ", argv[optind - 1]);
    }
    if (optind < argc)
        return usage_error("put -c before ", argv[optind]);
    return daemon->path ? CARRY_ON : usage_error("name a configuration with -c FILE", "");
}

/* Logs the problem, after putting the file and the line before its text, and `outcome` behind. */
static bool report(const struct daemon *daemon, struct problem *problem, const char *outcome)
{
    char line[sizeof ":4294967295"] = "";
    if (problem->line > 0)
        text_format(line, sizeof line, ":%u", problem->line);
    log_error("%s%s: %s%s", daemon->path, line, problem->text, outcome);
    return problem_set(problem, "%s%s: %s%s", daemon->path, line, problem->text, outcome);
}

/* The start may read from a pipe. A reload would wait for its writer, with the loop stopped. */
static struct configuration *load_again(const char *path, struct problem *problem)
{
    struct stat facts;
    if (stat(path, &facts) != 0 || S_ISREG(facts.st_mode))
        return configuration_load(path, problem);
    *problem = (struct problem){0};
    problem_set(problem, "only an ordinary file can be read again. Restart the daemon instead.");
    return NULL;
}

static bool apply_file(struct daemon *daemon, struct problem *problem)
{
    struct configuration *next = load_again(daemon->path, problem);
    struct problem way_back;
    if (!next || !running_can_apply(&daemon->running, next, problem)) {
        report(daemon, problem, " The running configuration stays.");
    } else if (running_apply(&daemon->running, next, problem)) {
        configuration_free(daemon->configuration);
        daemon->configuration = next;
        log_info("reloaded %s", daemon->path);
        return true;
    } else {
        /* Rare: another program has taken an address since, or the kernel refuses a route. */
        report(daemon, problem,
               " The old configuration is back, but what the new one changed was restarted.");
        if (!running_apply(&daemon->running, daemon->configuration, &way_back))
            report(daemon, &way_back, " Reload again once that is put right.");
    }
    configuration_free(next);
    return false;
}

static bool reload(void *owner, struct problem *problem)
{
    supervisor_reloading();
    const bool reloaded = apply_file(owner, problem);
    supervisor_ready();
    return reloaded;
}

static bool check_text(void *owner, const char *text, struct ltnc_lora rf[MAX_RADIOS],
                       struct problem *problem)
{
    const struct daemon *daemon = owner;
    struct configuration *next = configuration_parse(text, strlen(text), problem);
    const bool is_valid = next && running_can_apply(&daemon->running, next, problem);
    for (size_t i = 0; is_valid && rf && i < next->radio_count; i++)
        rf[i] = next->radios[i].rf;
    configuration_free(next);
    return is_valid;
}

static void on_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)events;
    struct problem logged_already;
    if (watcher->signum == SIGHUP)
        reload(watcher->data, &logged_already);
    else
        ev_break(loop, EVBREAK_ALL);
}

static int run(struct daemon *daemon)
{
    static const int handled[] = {SIGTERM, SIGINT, SIGHUP};
    static ev_signal watchers[sizeof handled / sizeof *handled];
    struct problem problem;

    signal(SIGPIPE, SIG_IGN);
    for (size_t i = 0; i < sizeof handled / sizeof *handled; i++) {
        ev_signal_init(&watchers[i], on_signal, handled[i]);
        watchers[i].data = daemon;
        ev_signal_start(EV_DEFAULT, &watchers[i]);
    }
    daemon->running.file = (struct station_file){daemon->path, reload, check_text, daemon};
    daemon->running.started_at_s = clock_now_s();
    const bool started = running_can_apply(&daemon->running, daemon->configuration, &problem) &&
                         running_apply(&daemon->running, daemon->configuration, &problem);
    if (started) {
        fdstore_drop_unclaimed();
        log_info("ready");
        supervisor_ready();
        ev_run(EV_DEFAULT, 0);
        supervisor_stopping();
    } else {
        report(daemon, &problem, "");
    }
    running_stop(&daemon->running);
    return started ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int conclude_check(const struct daemon *daemon)
{
    const struct configuration *configuration = daemon->configuration;
    struct problem problem = {0};
    if (!running_could_start(configuration, &problem)) {
        report(daemon, &problem, "");
        return EX_CONFIG;
    }
    for (size_t i = 0; i < configuration->radio_count; i++)
        advise_on_radio(&configuration->radios[i]);
    printf("The configuration is valid: %zu radio%s, %zu port%s.\n", configuration->radio_count,
           configuration->radio_count == 1 ? "" : "s", configuration->port_count,
           configuration->port_count == 1 ? "" : "s");
    return EXIT_SUCCESS;
}

static int make_interfaces(const struct daemon *daemon)
{
    const struct configuration *configuration = daemon->configuration;
    struct problem problem = {0};
    if (interfaces_make(configuration->ports, configuration->port_count, daemon->interface_owner,
                        &problem))
        return EXIT_SUCCESS;
    report(daemon, &problem, "");
    return EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    static struct daemon daemon;
    struct problem problem;
    int status = read_options(argc, argv, &daemon);
    if (status != CARRY_ON)
        return status;

    daemon.configuration = configuration_load(daemon.path, &problem);
    if (!daemon.configuration) {
        report(&daemon, &problem, "");
        return EX_CONFIG;
    }
    if (daemon.check_only)
        status = conclude_check(&daemon);
    else
        status = daemon.interface_owner ? make_interfaces(&daemon) : run(&daemon);
    configuration_free(daemon.configuration);
    return status;
}
