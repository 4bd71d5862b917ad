#include "cli/selftest/wait.h"

#include "base/clock.h"
#include "codec/cursor.h"

#include <signal.h>

static volatile sig_atomic_t interrupted;

static void set_flag(void *flag)
{
    *(bool *)flag = true;
}

bool wait_for(const bool *flag, double timeout_s)
{
    bool is_late = false;
    struct timer deadline;
    timer_init(&deadline, set_flag, &is_late);
    timer_start(&deadline, timeout_s);
    while (!*flag && !is_late)
        ev_run(EV_DEFAULT, EVRUN_ONCE);
    timer_stop(&deadline);
    return *flag;
}

void pause_for(double seconds)
{
    const bool never = false;
    wait_for(&never, seconds);
}

static void on_signal(int number)
{
    (void)number;
    interrupted = 1;
}

void catch_interrupts(void)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE};
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        sigaction(signals[i], &action, NULL);
}

bool is_interrupted(void)
{
    return interrupted;
}
