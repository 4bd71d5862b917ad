/* Finds the module's baud rate, wakes it, and moves it to `fast_baud` and back. */
#ifndef LORATNC_DRIVER_WIO_E5_GREETING_H
#define LORATNC_DRIVER_WIO_E5_GREETING_H

#include "driver/wio_e5/chat.h"

/* What outlasts a fresh start. */
struct wio_baud_memory {
    unsigned garbling; /* see struct wio_chat */
    unsigned moves;    /* since the module was last found at the wanted rate */
    bool fast_baud_failed;
};

enum wio_greeting_state {
    GREETING_HELLO,
    GREETING_VERSION,
    GREETING_BAUD,
    GREETING_RESET,
    GREETING_TRIAL,      /* a new rate must carry many exchanges without a fault */
    GREETING_BLIND_BAUD, /* back to the factory's rate, over a line that garbles */
    GREETING_BLIND_RESET,
    GREETING_DONE,
};

/* Set the first four, and leave the rest zeroed. */
struct wio_greeting {
    struct wio_chat *chat;
    struct wio_baud_memory *memory;
    uint32_t fast_baud; /* 0: leave the rate alone */
    bool owes_reset;

    enum wio_greeting_state state;
    unsigned tries; /* in this state, and at this rate */
    unsigned max_tries;
    uint32_t next_baud;      /* stored in the module, and in force after its reset */
    uint32_t likeliest_baud; /* 0 once it has had its second turn */
    bool is_on_trial;
    bool has_talked_blind;
    char heard[WIO_QUOTE_SIZE]; /* in place of an answer to AT */
    char version[WIO_VERSION_SIZE];
};

void wio_greeting_start(struct wio_greeting *greeting);
/* True once the module answers at the rate that it will keep. */
bool wio_greeting_take(struct wio_greeting *greeting, const struct wio_reply *reply);
/* From then on: fails the module, and gives up `fast_baud`, if the line garbles too much. */
void wio_greeting_watch_line(struct wio_greeting *greeting);

#endif
