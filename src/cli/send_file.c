/* loratnc send-file: reads a file with the user's rights, and feeds it to the daemon. */
#include "base/json.h"
#include "base/text.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/members.h"
#include "cli/terminal.h"
#include "files/folder.h"
#include "files/name.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    USUAL_COLUMNS = 80,
    WIDEST_BAR = 40,
    NARROWEST_BAR = 8,
    FIGURES_WIDTH = 52, /* so that the bar keeps its length while they change */
    TIME_TEXT_SIZE = 24,
    LINE_SIZE = 128,
};

struct local_file {
    const char *path;
    int fd;
    struct stat facts;
    struct file_offer offer;
};

struct file_options {
    const char *radio;
    bool as_json;
    bool draws_bar;
};

/* ---- The file ---- */

static bool open_file(struct local_file *file, struct problem *problem)
{
    const char *slash = strrchr(file->path, '/'), *name = slash ? slash + 1 : file->path;
    file->fd = open(file->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file->fd < 0 || fstat(file->fd, &file->facts) != 0)
        return problem_set(problem, "cannot read %s: %s.", file->path, strerror(errno));
    if (S_ISDIR(file->facts.st_mode))
        return problem_set(problem, "%s is a directory. Pack it into one file, with tar or zip.",
                           file->path);
    if (!S_ISREG(file->facts.st_mode))
        return problem_set(problem, "%s is a pipe or a device. Save what it gives in a file first.",
                           file->path);
    if (file->facts.st_size > FILE_MAX_SIZE)
        return problem_set(problem, "%s is larger than the 2 GB that a file may have.", file->path);
    if (file->facts.st_size == 0 && read(file->fd, &(char){0}, 1) > 0)
        return problem_set(problem, "%s does not tell its size. Send a copy of it.", file->path);
    file->offer.size = (uint32_t)file->facts.st_size;
    file_name_make_safe(name, strlen(name), file->offer.name);
    return file_hash(file->fd, file->offer.hash) ||
           problem_set(problem, "cannot read %s: %s.", file->path, strerror(errno));
}

static bool is_unchanged(const struct local_file *file)
{
    struct stat now;
    return fstat(file->fd, &now) == 0 && now.st_size == file->facts.st_size &&
           now.st_mtim.tv_sec == file->facts.st_mtim.tv_sec &&
           now.st_mtim.tv_nsec == file->facts.st_mtim.tv_nsec;
}

static bool give_chunk(int daemon, const struct local_file *file, const json_t *event,
                       struct problem *problem)
{
    uint8_t chunk[FILE_MAX_CHUNK];
    const size_t length = (size_t)fmin(number_of(event, "length"), sizeof chunk);
    const ssize_t count = pread(file->fd, chunk, length, (off_t)number_of(event, "offset"));
    if (count < 0)
        return problem_set(problem, "cannot read %s: %s.", file->path, strerror(errno));
    if ((size_t)count != length || !is_unchanged(file))
        return problem_set(problem, "%s has changed meanwhile. Send a copy that stays as it is.",
                           file->path);
    /* If this fails, so does the reading, which can say more. */
    (void)send(daemon, chunk, length, MSG_NOSIGNAL);
    return true;
}

/* ---- What the user sees ---- */

static const char *time_text(double seconds, char text[TIME_TEXT_SIZE])
{
    const long whole = lround(seconds), minutes = whole / 60;
    if (whole < 60)
        text_format(text, TIME_TEXT_SIZE, "%ld s", whole);
    else if (minutes < 60)
        text_format(text, TIME_TEXT_SIZE, "%ld min %02ld s", minutes, whole % 60);
    else
        text_format(text, TIME_TEXT_SIZE, "%ld h %02ld min", minutes / 60, minutes % 60);
    return text;
}

static bool waits_for_duty(const json_t *progress)
{
    return strcmp(text_or(progress, "waits_for", ""), "duty_cycle") == 0;
}

static void describe_progress(const json_t *progress, char line[LINE_SIZE])
{
    const char *state = text_or(progress, "state", "");
    const double rate = number_of(progress, "rate_bytes_s");
    char sent[FILE_SIZE_TEXT_SIZE], size[FILE_SIZE_TEXT_SIZE], left[TIME_TEXT_SIZE];
    text_format(line, LINE_SIZE, "%s of %s",
                file_size_text(number_of(progress, "sent_bytes"), sent),
                file_size_text(number_of(progress, "size_bytes"), size));
    if (text_or(progress, "waits_for", NULL))
        text_append(line, LINE_SIZE, ", waiting for the %s",
                    waits_for_duty(progress) ? "duty cycle" : "radio");
    else if (strcmp(state, "offering") == 0)
        text_append(line, LINE_SIZE, ", calling %s", text_or(progress, "to", ""));
    else if (strcmp(state, "sending") != 0)
        text_append(line, LINE_SIZE, ", being checked");
    else if (rate > 0)
        text_append(line, LINE_SIZE, ", %s/s, %s left", file_size_text(rate, size),
                    time_text(number_of(progress, "left_s"), left));
}

static void draw_bar(const json_t *progress)
{
    struct winsize window = {0};
    char figures[LINE_SIZE], line[WIDEST_BAR + 2 * LINE_SIZE] = "";
    ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
    const int columns = window.ws_col > 0 ? window.ws_col : USUAL_COLUMNS;
    const int width = (int)fmin(columns - FIGURES_WIDTH - (int)sizeof "[] 100% ", WIDEST_BAR);
    const double share =
        number_of(progress, "sent_bytes") / fmax(number_of(progress, "size_bytes"), 1);
    for (int i = 0; width >= NARROWEST_BAR && i < width; i++)
        text_append(line, sizeof line, "%s%c%s", i == 0 ? "[" : "",
                    i + 1 <= share * width ? '#' : '.', i + 1 == width ? "] " : "");
    describe_progress(progress, figures);
    text_append(line, sizeof line, "%3.0f%% %s", floor(100 * share), figures);
    fprintf(stderr, "\r%.*s\033[K", columns - 1, line);
}

static void clear_bar(const struct file_options *options)
{
    if (options->draws_bar)
        fputs("\r\033[K", stderr);
}

static void show_event(const json_t *event, const struct file_options *options)
{
    static bool has_explained_duty;
    const bool is_progress = strcmp(text_or(event, "event", ""), "progress") == 0;
    if (options->as_json) {
        print_json(event);
        fflush(stdout);
    } else if (is_progress && options->draws_bar) {
        draw_bar(event);
    } else if (waits_for_duty(event) && !has_explained_duty) {
        complain("the duty cycle is used up, so the file has to wait.");
        has_explained_duty = true;
    } else if (!is_progress) {
        complain("%s is down, so the file has to wait: %s", text_or(event, "radio", "the radio"),
                 text_or(event, "problem", "it is still starting."));
    }
}

static void show_success(const json_t *reply)
{
    const double size = number_of(reply, "size"), sent = size - number_of(reply, "resumed_at");
    const double seconds = number_of(reply, "seconds");
    char bytes[FILE_SIZE_TEXT_SIZE], rate[FILE_SIZE_TEXT_SIZE], time[TIME_TEXT_SIZE];
    show(STYLE_PLAIN, "%s has %s (%s)", text_or(reply, "to", "?"), text_or(reply, "name", "?"),
         file_size_text(size, bytes));
    if (sent > 0)
        show(STYLE_PLAIN, ": sent %s%s in %s, %s/s", sent < size ? "the last " : "",
             sent < size ? file_size_text(sent, bytes) : "it", time_text(seconds, time),
             file_size_text(sent / fmax(seconds, 0.01), rate));
    else if (size > 0)
        show(STYLE_PLAIN, " already");
    putchar('\n');
}

/* ---- The transfer ---- */

static json_t *follow(int daemon, const struct local_file *file, const struct file_options *options,
                      struct problem *problem)
{
    for (json_t *message; (message = daemon_read(daemon, problem)); json_decref(message)) {
        const char *event = text_or(message, "event", NULL);
        if (!event)
            return message;
        if (strcmp(event, "read") != 0) {
            show_event(message, options);
        } else if (!give_chunk(daemon, file, message, problem)) {
            json_decref(message);
            return NULL;
        }
    }
    problem_set(problem, "%s Send the file again, and it goes on where it stopped.", problem->text);
    return NULL;
}

static int send_file(const char *callsign, const struct local_file *file,
                     const struct file_options *options)
{
    struct problem problem;
    json_t *request = json_pack("{s:s, s:s*, s:s, s:s, s:I, s:o}", "command", "send-file", "radio",
                                options->radio, "to", callsign, "name", file->offer.name, "size",
                                (json_int_t)file->offer.size, "sha256",
                                json_hex(file->offer.hash, FILE_HASH_SIZE));
    if (!request)
        return complain("the callsign or the radio's name is not UTF-8.");
    const int daemon = daemon_ask(request, &problem);
    json_decref(request);
    if (daemon < 0)
        return complain("%s", problem.text);
    json_t *reply = follow(daemon, file, options, &problem);
    close(daemon);
    clear_bar(options);

    const bool ok = reply && reply_is_ok(reply, &problem);
    if (reply && options->as_json)
        print_json(reply);
    else if (ok)
        show_success(reply);
    json_decref(reply);
    return ok ? EXIT_SUCCESS : complain("%s", problem.text);
}

int command_send_file(int argc, char **argv)
{
    struct file_options chosen = {0};
    const struct option_row options[] = {
        {"radio", "NAME", "the radio, if several have the arq link", .value = &chosen.radio},
        {"json", NULL, "print the progress and the result, for programs", .flag = &chosen.as_json},
        SOCKET_OPTION,
        {0},
    };
    const int first = options_parse(
        argc, argv,
        &(struct usage){"CALLSIGN FILE",
                        "Sends FILE to another arq station, and waits until that has it whole.\n"
                        "After an interruption, the same command goes on where it stopped.",
                        options});
    if (argc - first != 2)
        usage_error("send-file needs a callsign, and then one file.");
    chosen.draws_bar = !chosen.as_json && isatty(STDERR_FILENO);

    struct problem problem;
    struct local_file file = {.path = argv[first + 1]};
    const int status = open_file(&file, &problem) ? send_file(argv[first], &file, &chosen)
                                                  : complain("%s", problem.text);
    if (file.fd >= 0)
        close(file.fd);
    return status;
}
