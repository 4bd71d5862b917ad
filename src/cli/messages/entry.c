#include "cli/messages/entry.h"

#include "cli/terminal.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#define PROMPT "> "
#define CONTROL(letter) ((letter) - '@')

enum {
    KEY_ESCAPE = 0x1B,
    KEY_RUB_OUT = 0x7F,
    USUAL_COLUMNS = 80,
};

static struct termios usual_mode, typing_mode;

static void give_terminal_back(void)
{
    tcsetattr(STDIN_FILENO, TCSANOW, &usual_mode);
}

static void on_signal(int number)
{
    give_terminal_back();
    raise(number == SIGTSTP ? SIGSTOP : number);
    tcsetattr(STDIN_FILENO, TCSANOW, &typing_mode);
}

void entry_open(struct typed_line *line)
{
    const char *kind = getenv("TERM");
    line->is_on_terminal = isatty(STDOUT_FILENO) && !(kind && strcmp(kind, "dumb") == 0) &&
                           tcgetattr(STDIN_FILENO, &usual_mode) == 0;
    if (!line->is_on_terminal)
        return;
    typing_mode = usual_mode;
    typing_mode.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    typing_mode.c_cc[VMIN] = 1;
    typing_mode.c_cc[VINTR] = _POSIX_VDISABLE; /* Ctrl-C comes as a key, and ends the chat */
    const struct sigaction once = {.sa_handler = on_signal,
                                   .sa_flags = (int)(SA_RESETHAND | SA_NODEFER)};
    sigaction(SIGINT, &once, NULL);
    sigaction(SIGTERM, &once, NULL);
    sigaction(SIGQUIT, &once, NULL);
    sigaction(SIGTSTP, &(struct sigaction){.sa_handler = on_signal}, NULL);
    atexit(give_terminal_back);
    tcsetattr(STDIN_FILENO, TCSANOW, &typing_mode);
}

/* ---- Editing ---- */

static bool continues_character(char byte)
{
    return ((uint8_t)byte & 0xC0) == 0x80;
}

static size_t before(const struct typed_line *line, size_t place)
{
    while (place > 0 && continues_character(line->text[--place])) {
    }
    return place;
}

static size_t behind(const struct typed_line *line, size_t place)
{
    while (place < line->length && continues_character(line->text[++place])) {
    }
    return place;
}

static size_t word_start(const struct typed_line *line)
{
    size_t place = line->cursor;
    while (place > 0 && line->text[place - 1] == ' ')
        place--;
    while (place > 0 && line->text[place - 1] != ' ')
        place--;
    return place;
}

static void erase(struct typed_line *line, size_t from, size_t to)
{
    memmove(line->text + from, line->text + to, line->length - to + 1);
    line->length -= to - from;
    line->cursor = from;
}

static void insert(struct typed_line *line, uint8_t byte)
{
    if (line->length + 1 == sizeof line->text)
        return;
    char *place = line->text + line->cursor;
    memmove(place + 1, place, ++line->length - line->cursor++);
    *place = (char)byte;
}

void entry_clear(struct typed_line *line)
{
    erase(line, 0, line->length);
}

static void take_escaped(struct typed_line *line, uint8_t key)
{
    if (line->escape == ESCAPE_BEGUN) {
        line->escape = key == '[' || key == 'O' ? ESCAPE_SEQUENCE : ESCAPE_NONE;
        return;
    }
    if (key < '@') {
        line->escape_digit = (char)key;
        return;
    }
    const int name = key == '~' ? line->escape_digit : key;
    line->escape = ESCAPE_NONE;
    if (name == 'C' || name == 'D')
        line->cursor = (name == 'C' ? behind : before)(line, line->cursor);
    else if (name == 'H' || name == '1')
        line->cursor = 0;
    else if (name == 'F' || name == '4')
        line->cursor = line->length;
    else if (name == '3')
        erase(line, line->cursor, behind(line, line->cursor));
}

static void take_control(struct typed_line *line, uint8_t key)
{
    if (key == KEY_ESCAPE)
        line->escape = ESCAPE_BEGUN;
    else if (key == KEY_RUB_OUT || key == '\b')
        erase(line, before(line, line->cursor), line->cursor);
    else if (key == CONTROL('U') || key == CONTROL('W'))
        erase(line, key == CONTROL('U') ? 0 : word_start(line), line->cursor);
    else if (key == CONTROL('A') || key == CONTROL('E'))
        line->cursor = key == CONTROL('A') ? 0 : line->length;
    else if (key == '\t')
        insert(line, ' ');
}

enum typed_event entry_take(struct typed_line *line, uint8_t key)
{
    const bool ends_crlf = key == '\n' && line->last_key == '\r';
    line->last_key = key;
    if (key == '\r' || key == '\n')
        return ends_crlf ? TYPED_NOTHING : TYPED_LINE;
    if (key == CONTROL('C') || (key == CONTROL('D') && line->length == 0))
        return TYPED_END;
    if (line->escape != ESCAPE_NONE)
        take_escaped(line, key);
    else if (key < ' ' || key == KEY_RUB_OUT)
        take_control(line, key);
    else
        insert(line, key);
    return TYPED_NOTHING;
}

/* ---- The screen ---- */

size_t entry_columns(void)
{
    struct winsize size = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    return size.ws_col >= 2 * sizeof PROMPT ? size.ws_col : USUAL_COLUMNS;
}

/* Any character of three bytes or more may be a wide one. */
size_t entry_width(const char *text, size_t length)
{
    size_t width = 0;
    for (size_t i = 0; i < length; i++)
        width += continues_character(text[i]) ? 0 : (uint8_t)text[i] >= 0xE0 ? 2 : 1;
    return width;
}

void entry_hide(const struct typed_line *line)
{
    if (line->is_on_terminal)
        fputs("\r\033[K", stdout);
}

static void show_from(const struct typed_line *line, size_t start, size_t end)
{
    show(STYLE_BOLD, PROMPT);
    show(STYLE_PLAIN, "%.*s", (int)(end - start), line->text + start);
}

/* The cursor finds its place by writing the text up to it a second time. */
void entry_show(const struct typed_line *line)
{
    const size_t room = entry_columns() - sizeof PROMPT - 2;
    size_t start = line->cursor, end = line->cursor;
    while (start > 0 && entry_width(line->text + start, end - start) < room)
        start = before(line, start);
    while (end < line->length && entry_width(line->text + start, end - start) < room)
        end = behind(line, end);
    entry_hide(line);
    if (line->is_on_terminal)
        show_from(line, start, end);
    if (line->is_on_terminal && end > line->cursor) {
        putchar('\r');
        show_from(line, start, line->cursor);
    }
    fflush(stdout);
}
