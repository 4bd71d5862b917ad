/*
 * The Wio-E5's state machine. One command is in flight at a time, and each step is a row that
 * says what it waits for and what follows. greeting.c finds the module and sets its baud rate,
 * working.c then carries out the modem's orders, probe.c checks on it when it is quiet, and
 * driver.c feeds them all with replies and time.
 */
#ifndef LORATNC_DRIVER_WIO_E5_MACHINE_H
#define LORATNC_DRIVER_WIO_E5_MACHINE_H

#include "driver/modem.h"
#include "driver/wio_e5/reply.h"

enum {
    WIO_MAX_PAYLOAD = 253,         /* a command line ends at 528 bytes */
    WIO_LONGEST_REPLY_BYTES = 100, /* but for the echo of a packet */
    WIO_FACTORY_BAUD = 9600,
    WIO_FAILURES_BEFORE_RESET = 3,
};

/* What outlasts a fresh start. */
struct wio_memory {
    unsigned failures; /* since the module last did some work */
    unsigned strikes;  /* against fast_baud, for garbled exchanges */
    unsigned doubts;   /* of AT+TEST=?, for failing or crying wolf in a row */
    bool fast_baud_failed;
};

struct wio_settings {
    uint32_t fast_baud; /* 0: leave the rate alone */
};

enum wio_echo {
    WIO_ECHO_NONE,
    WIO_ECHO_SEEN,
    WIO_ECHO_DIFFERS, /* the module may have read other bytes than we wrote */
};

struct wio;

struct wio_step {
    const char *command; /* for messages */
    enum wio_reply_kind answer;
    void (*answered)(struct wio *wio, const struct wio_reply *reply);
    /* Without these two, an error reply or silence starts the module afresh. */
    void (*refused)(struct wio *wio, const struct wio_reply *reply);
    void (*unanswered)(struct wio *wio);
};

struct wio_greeting {
    unsigned hellos;      /* sent at this rate */
    unsigned hello_limit; /* before trying another */
    unsigned checks_left; /* of a new rate */
    unsigned baud_moves;
    uint32_t next_baud;      /* stored in the module, and in force after its reset */
    bool on_trial;           /* the module has been told a new rate, which is not yet proven */
    uint32_t likeliest_baud; /* 0 once it has had its second turn */
    bool rescued;
    bool was_reset;
    bool heard_something;
};

struct wio_probe {
    bool is_second_query;
    bool has_state;
    bool is_stopped;
    bool has_rf;
    bool rf_differs;
};

struct wio {
    struct modem *modem;
    const struct wio_settings *settings;
    struct wio_memory *memory;
    struct wio_reader reader;
    const struct wio_step *step; /* NULL while idle */
    double patience_s;
    unsigned extensions;
    bool struck; /* in this exchange */
    struct wio_greeting greeting;
    struct wio_probe probe;
    bool needs_wake_bytes;
    char version[WIO_VERSION_SIZE];

    /* What the module is known to be doing */
    bool is_set_up;
    bool ldro_is_known;
    bool ldro;
    bool rf_is_known;
    struct ltnc_lora rf;
    bool listening;
    bool may_be_listening;
    bool is_sending;
    enum wio_echo echo;
    unsigned unconfirmed_sends;

    /* A packet's LEN line, waiting for its RX line */
    bool has_length;
    int32_t length;
    struct signal_report signal;
};

/* Writes the command in one piece, and waits `extra_s` longer than its reply should take. */
void wio_ask(struct wio *wio, const struct wio_step *step, double extra_s, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
/* Gives up on the module in its present state. */
void wio_fail(struct wio *wio, const char *format, ...) __attribute__((format(printf, 2, 3)));
void wio_fail_refused(struct wio *wio, const struct wio_reply *reply);
void wio_fail_unanswered(struct wio *wio);

void wio_greet(struct wio *wio);
/* A line has come that proves the rate right, though it is not the answer. */
void wio_greeting_heard(struct wio *wio, const struct wio_reply *reply);
/* Takes the module back to the factory rate, which may take talking blind. */
void wio_abandon_fast_baud(struct wio *wio);

/* The serial line has spoilt an exchange, or has carried a packet well. */
void wio_note_garbling(struct wio *wio);
void wio_note_clean_packet(struct wio *wio);

void wio_set_up(struct wio *wio);
/* Takes the next step that the orders call for, or goes idle. */
void wio_work(struct wio *wio);
/* Whether the settings that the module reports are those that it was last given. */
bool wio_is_tuned_to(const struct wio *wio, const struct ltnc_lora *reported);
/* A probe has shown that the module is still set up. */
void wio_found_well(struct wio *wio);

void wio_probe(struct wio *wio);
/* Probes at once, if the module is idle and the last probe found fault. */
void wio_check_doubt(struct wio *wio);
/* True if the line is part of the answer to a probe, and is dealt with. */
bool wio_probe_takes(struct wio *wio, const struct wio_reply *reply);

#endif
