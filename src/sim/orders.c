#include "sim/orders.h"

#include "base/lines.h"
#include "base/text.h"
#include "sim/bench.h"
#include "sim/words.h"

#include <ev.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum {
    LINE_SIZE = 16384,
};

static const struct order *const tables[] = {air_orders, fault_orders, hat_orders, NULL};

static const struct order *find_order(const char *name)
{
    for (size_t i = 0; tables[i]; i++)
        for (const struct order *order = tables[i]; order->name; order++)
            if (strcasecmp(name, order->name) == 0)
                return order;
    return NULL;
}

bool orders_run(char *line, struct problem *problem)
{
    const char *name = next_word(&line);
    if (!name || *name == '#')
        return true;
    const struct order *order = find_order(name);
    if (!order)
        return problem_set(problem, "there is no command \"%s\". See loratnc-sim --help.", name);
    if (order->on_air)
        return order->on_air(line, problem);

    struct module *module = bench_find(next_word(&line), problem);
    if (!module)
        return false;
    if (order->needs == (module_is_on_spi(module) ? NEEDS_SERIAL : NEEDS_SPI))
        return problem_set(problem, "%s is only for a module %s, and %s is not.", order->name,
                           order->needs == NEEDS_SPI ? "on the SPI bus" : "on a serial line",
                           module->name);
    if (!module_is_plugged(module) && !order->suits_unplugged)
        return problem_set(problem, "%s is unplugged. Plug it in first.", module->name);
    return (*order->arguments || no_more_words(line, problem)) &&
           order->on_module(module, order, line, problem);
}

void orders_print_usage(void)
{
    for (size_t i = 0; tables[i]; i++)
        for (const struct order *order = tables[i]; order->name; order++)
            printf("  %s%s%s%s\n", order->name, order->on_module ? " MODULE" : "",
                   *order->arguments ? " " : "", order->arguments);
}

static void answer(const struct line_reader *line)
{
    struct problem problem = {0};
    char shown[TEXT_ESCAPED_SIZE(sizeof problem.text)];
    const size_t bom_length = strncmp(line->text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    if (line->overlong)
        printf("error: a command has at most %d characters\n", LINE_SIZE - 1);
    else if (orders_run(line->text + bom_length, &problem))
        puts("ok");
    else
        printf("error: %s\n", text_escape(shown, sizeof shown, problem.text, strlen(problem.text)));
    fflush(stdout);
}

static void on_stdin(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    struct line_reader *line = watcher->data;
    uint8_t bytes[4096];
    const ssize_t length = read(watcher->fd, bytes, sizeof bytes);
    schedule_catch_up();
    for (ssize_t i = 0; i < length; i++)
        if (line_reader_take(line, bytes[i]))
            answer(line);
    if (length <= 0) {
        ev_io_stop(loop, watcher);
        if (!line->whole && line->length > 0 && line_reader_take(line, '\n'))
            answer(line);
    }
}

void orders_follow_stdin(void)
{
    static char text[LINE_SIZE];
    static struct line_reader line;
    static ev_io watcher;
    /* In a shell's background, reading the terminal then fails instead of stopping us. */
    signal(SIGTTIN, SIG_IGN);
    line = line_reader_of(text, sizeof text);
    ev_io_init(&watcher, on_stdin, STDIN_FILENO, EV_READ);
    watcher.data = &line;
    ev_io_start(EV_DEFAULT, &watcher);
}
