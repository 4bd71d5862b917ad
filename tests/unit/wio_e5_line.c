#include "wio_e5_line.h"

#include "base/text.h"

static const struct transport_user *user;
static bool is_open;
static uint32_t present_baud;

bool line_is_open(void)
{
    return is_open;
}

void line_print(const char *text, size_t length)
{
    for (size_t i = 0; i < length + 2 && is_open; i++)
        user->input(user->owner, (uint8_t)(i < length ? text[i] : "\r\n"[i - length]));
}

uint32_t serial_line_baud(const struct serial_line *line)
{
    (void)line;
    return present_baud;
}

bool serial_line_set_baud(struct serial_line *line, uint32_t baud)
{
    (void)line;
    present_baud = baud;
    return true;
}

/* The module is heard at any rate, so there is none to search for. */
bool serial_line_try_next_baud(struct serial_line *line)
{
    (void)line;
    return false;
}

static void init_line(void *state, const struct transport_user *new_user)
{
    (void)state;
    user = new_user;
    present_baud = user->settings->baud;
}

static bool open_line(void *state, enum outage_cause *cause, struct problem *problem)
{
    (void)state, (void)problem;
    *cause = OUTAGE_UNUSABLE;
    is_open = true;
    return true;
}

static void close_line(void *state)
{
    (void)state;
    is_open = false;
}

static void confirm(void *state, char *text, size_t size)
{
    (void)state;
    text_copy(text, size, "in a test");
}

const struct transport_type serial_transport = {
    .init = init_line, .open = open_line, .close = close_line, .confirm = confirm};
