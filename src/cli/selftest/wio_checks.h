/* What the Wio-E5's driver assumes, tried one command at a time. */
#ifndef LORATNC_CLI_SELFTEST_WIO_CHECKS_H
#define LORATNC_CLI_SELFTEST_WIO_CHECKS_H

#include "cli/selftest/wio_line.h"

struct wio_test {
    struct tested_module *module;
    struct wio_line line;

    /* As the module was found */
    uint32_t baud; /* 0 if it was not */
    int32_t timeout_ms;
    bool saves_power;

    bool has_timeout_now;
    bool refuses_timeout;
    bool may_have_changed_timeout;
};

/* On an open line. False if the module is not usable, or the test was interrupted. */
bool wio_run_checks(struct wio_test *test);

#endif
