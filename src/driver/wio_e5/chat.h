/*
 * The conversation with a Wio-E5: one command in flight, its wake bytes and its timeout. Packets
 * may come between any two lines, so they go to the modem from here. All else goes to the caller.
 */
#ifndef LORATNC_DRIVER_WIO_E5_CHAT_H
#define LORATNC_DRIVER_WIO_E5_CHAT_H

#include "driver/modem.h"
#include "driver/wio_e5/commands.h"
#include "driver/wio_e5/reply.h"

enum wio_chat_state {
    WIO_CHAT_IDLE,
    WIO_CHAT_WAKING,  /* the wake bytes are out, and the command follows */
    WIO_CHAT_WAITING, /* for the answer */
    WIO_CHAT_CLOSING, /* it has failed, and only takes the packets that are still on the line */
};

/* Start it zeroed, but for `modem`. */
struct wio_chat {
    struct modem *modem;
    enum wio_chat_state state;
    struct wio_reader reader;
    bool sends_wake_bytes;

    char command[WIO_COMMAND_SIZE];
    enum wio_reply_kind answer;
    bool is_repeated;
    double timeout_s;
    unsigned extensions;
    char last_line[WIO_QUOTE_SIZE]; /* since the command */

    bool has_length; /* a packet's LEN line waits for its RX line */
    int32_t length;
    struct signal_report signal;

    unsigned *garbling; /* optional: rises with each spoilt exchange, and falls with clean ones */
    bool is_garbled;    /* this exchange has been counted */
    bool has_worked;    /* there has been a clean one */
    bool module_restarted;
    struct problem failure;
};

/* Writes a command and its line end in one piece, and waits as long as its answer should take. */
void wio_ask(struct wio_chat *chat, enum wio_reply_kind answer, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Likewise, with no line end. */
void wio_say(struct wio_chat *chat, enum wio_reply_kind answer, const char *text);
/* In case noise spoilt the command. False if it has had its second chance. */
bool wio_ask_again(struct wio_chat *chat);
/* Replaces the wait for the command in flight. */
void wio_wait(struct wio_chat *chat, double seconds);
void wio_chat_rest(struct wio_chat *chat);

/* Both are true when there is a reply for the caller. */
bool wio_chat_input(struct wio_chat *chat, uint8_t byte, struct wio_reply *reply);
bool wio_chat_timeout(struct wio_chat *chat, struct wio_reply *reply);
/* Whether the reply is the command's answer, an error or silence. */
bool wio_ends_command(const struct wio_chat *chat, const struct wio_reply *reply);
/* A clause that quotes the command and what came of it. Returns the problem's text. */
const char *wio_describe(const struct wio_chat *chat, struct problem *clause);

void wio_note_garbled(struct wio_chat *chat);
void wio_note_clean(struct wio_chat *chat);

/* These end in modem_fail() once the line is quiet. The first cause counts. */
void wio_fail(struct wio_chat *chat, const char *format, ...) __attribute__((format(printf, 2, 3)));
void wio_fail_restarted(struct wio_chat *chat);
/* For a command that had to be answered, and that `reply` has ended otherwise. */
void wio_fail_command(struct wio_chat *chat, const struct wio_reply *reply);

#endif
