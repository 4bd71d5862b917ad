/* loratncd: options, signals and the loop. */
#include "base/clock.h"
#include "base/fdstore.h"
#include "base/log.h"
#include "daemon/running.h"
#include "daemon/supervisor.h"

#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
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
                            "  -v, --verbose      also log clients and all serial traffic\n"
                            "  -h, --help         show this help\n"
                            "      --version      show the version\n";

struct daemon {
    const char *path;
    bool check_only;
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
        {"config", required_argument, NULL, 'c'}, {"check", no_argument, NULL, 'k'},
        {"verbose", no_argument, NULL, 'v'},      {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},      {0},
    };
    for (int option = 0; (option = getopt_long(argc, argv, ":c:vh", options, NULL)) != -1;) {
        if (option == 'c')
            daemon->path = optarg;
        else if (option == 'k')
            daemon->check_only = true;
        else if (option == 'v')
            log_set_level(LEVEL_DEBUG);
        else if (option == 'h' || option == 'V')
            return fputs(option == 'h' ? usage : "loratncd " PACKAGE_VERSION "\n", stdout) < 0;
        else
            return usage_error(option == ':' ? "a file must follow " : "unknown option ",
                               argv[optind - 1]);
    }
    if (optind < argc)
        return usage_error("put -c before ", argv[optind]);
    return daemon->path ? CARRY_ON : usage_error("name a configuration with -c FILE", "");
}

static void report(const struct daemon *daemon, const struct problem *problem, const char *outcome)
{
    if (problem->line > 0)
        log_error("%s:%u: %s%s", daemon->path, problem->line, problem->text, outcome);
    else
        log_error("%s: %s%s", daemon->path, problem->text, outcome);
}

static void reload(struct daemon *daemon)
{
    static const char unchanged[] = " The running configuration stays.";
    struct problem problem;
    struct configuration *next = configuration_load(daemon->path, &problem);
    if (!next || !running_can_apply(&daemon->running, next, &problem)) {
        report(daemon, &problem, unchanged);
    } else if (running_apply(&daemon->running, next, &problem)) {
        configuration_free(daemon->configuration);
        daemon->configuration = next;
        log_info("reloaded %s", daemon->path);
        return;
    } else {
        report(daemon, &problem, unchanged);
        if (!running_apply(&daemon->running, daemon->configuration, &problem))
            report(daemon, &problem, " Reload again once that is put right.");
    }
    configuration_free(next);
}

static void on_signal(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)events;
    if (watcher->signum != SIGHUP) {
        ev_break(loop, EVBREAK_ALL);
        return;
    }
    supervisor_reloading();
    reload(watcher->data);
    supervisor_ready();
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
    for (size_t i = 0; i < configuration->radio_count; i++)
        radio_settings_advise(&configuration->radios[i]);
    printf("The configuration is valid: %zu radio%s, %zu port%s.\n", configuration->radio_count,
           configuration->radio_count == 1 ? "" : "s", configuration->port_count,
           configuration->port_count == 1 ? "" : "s");
    return EXIT_SUCCESS;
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
    status = daemon.check_only ? conclude_check(&daemon) : run(&daemon);
    configuration_free(daemon.configuration);
    return status;
}
