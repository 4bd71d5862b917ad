/* Talks to a Wio-E5 without its driver, one exchange at a time, and says why one went wrong. */
#ifndef LORATNC_CLI_SELFTEST_WIO_LINE_H
#define LORATNC_CLI_SELFTEST_WIO_LINE_H

#include "cli/selftest/module.h"
#include "driver/transport.h"
#include "driver/wio_e5/reply.h"

struct timed_reply {
    struct wio_reply reply;
    double after_s; /* its command was written; 0 if no such line came */
};

/* Start it zeroed. */
struct wio_line {
    struct transport_user user;
    void *transport; /* NULL while it is closed */
    struct wio_reader reader;
    bool is_unplugged;
    bool sends_wake_bytes;
    bool is_in_test_mode; /* as far as its user knows */

    /* Of the last exchange */
    enum wio_reply_kind answer;
    double written_s;
    bool has_ended;
    struct timed_reply came[WIO_REPLY_KINDS]; /* the last of each kind */
    char first_line[WIO_QUOTE_SIZE];

    /* Of the last wio_line_expect(). Empty, NULL and false if its first try went well. */
    struct problem trouble;
    const char *remedy; /* NULL too after a plain refusal */
    bool is_lost;       /* there is no going on */

    /* Lines of these kinds answer nothing. */
    unsigned strays[WIO_CHATTER + 1];
    char last_stray[WIO_CHATTER + 1][WIO_QUOTE_SIZE];
};

bool wio_line_open(struct wio_line *line, const struct tested_module *module,
                   struct problem *problem);
void wio_line_close(struct wio_line *line);
uint32_t wio_line_baud(const struct wio_line *line);
/* Tries each rate, and `likeliest` first. `first_line` is then the first that made sense. */
bool wio_line_find(struct wio_line *line, uint32_t likeliest);

/* Writes `text` as it is, and waits for the answer or an error. NULL unless the answer came. */
const struct wio_reply *wio_line_say(struct wio_line *line, enum wio_reply_kind answer,
                                     const char *text, double timeout_s);
/* Goes on waiting, for another answer. */
const struct wio_reply *wio_line_wait(struct wio_line *line, enum wio_reply_kind answer,
                                      double timeout_s);
/* A command with its line end. If that fails, it finds out why and tries once more. */
const struct wio_reply *wio_line_expect(struct wio_line *line, enum wio_reply_kind answer,
                                        const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Sets `trouble`, `remedy` and `is_lost` for an exchange that has failed. */
void wio_line_diagnose(struct wio_line *line);
/* NULL if no such line came in the last exchange. */
const struct wio_reply *wio_line_came(const struct wio_line *line, enum wio_reply_kind kind);

#endif
