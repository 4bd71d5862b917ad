/* loratnc password: stores a slow hash of the web port's password. */
#include "cli/password.h"

#include "base/text.h"
#include "cli/commands.h"
#include "cli/options.h"
#include "cli/setup/prompt.h"
#include "cli/setup/target.h"
#include "cli/terminal.h"

#include <errno.h>
#include <jansson.h>
#include <limits.h>
#include <signal.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

static struct termios with_echo;

static void restore_echo_and_stop(int signal_number)
{
    tcsetattr(STDIN_FILENO, TCSANOW, &with_echo);
    signal(signal_number, SIG_DFL);
    raise(signal_number);
}

/* A browser sends UTF-8, so nobody could log in with anything else. */
static bool check_password(const char *password, struct problem *problem)
{
    json_t *as_utf8 = json_string(password);
    const bool is_utf8 = as_utf8 != NULL;
    json_decref(as_utf8);
    if (strlen(password) >= PASSWORD_SIZE)
        return problem_set(problem, "the password is over %d bytes. Choose a shorter one.",
                           PASSWORD_SIZE - 1);
    return is_utf8 || problem_set(problem, "the password is not UTF-8. Set the terminal to UTF-8, "
                                           "or use plain letters.");
}

/* The end of the input counts as an empty line. */
static bool read_password(char password[PASSWORD_SIZE], struct problem *problem)
{
    char line[PASSWORD_SIZE + sizeof BYTE_ORDER_MARK "\r\n"] = "";
    if (fgets(line, sizeof line, stdin))
        line[strcspn(line, "\r\n")] = '\0';
    const size_t mark = strlen(BYTE_ORDER_MARK);
    const char *typed = strncmp(line, BYTE_ORDER_MARK, mark) == 0 ? line + mark : line;
    return check_password(typed, problem) && text_copy(password, PASSWORD_SIZE, typed);
}

static void ask_unseen(const char *question, char password[PASSWORD_SIZE])
{
    struct problem problem;
    tcgetattr(STDIN_FILENO, &with_echo);
    struct termios unseen = with_echo;
    unseen.c_lflag = (unseen.c_lflag & ~(tcflag_t)ECHO) | ECHONL;
    signal(SIGINT, restore_echo_and_stop);
    tcsetattr(STDIN_FILENO, TCSANOW, &unseen);
    for (;;) {
        show(STYLE_BOLD, "%s: ", question);
        fflush(stdout);
        if (read_password(password, &problem))
            break;
        __fpurge(stdin);
        tell("%s", problem.text);
    }
    tcsetattr(STDIN_FILENO, TCSANOW, &with_echo);
    signal(SIGINT, SIG_DFL);
}

bool password_ask(char password[PASSWORD_SIZE])
{
    for (char again[PASSWORD_SIZE];;) {
        ask_unseen("New password", password);
        if (!*password)
            return false;
        ask_unseen("The same password again", again);
        if (strcmp(password, again) == 0)
            return true;
        tell("The two differ.");
    }
}

bool password_store(const char *path, const char *password, struct problem *problem)
{
    char text[PASSWORD_FILE_SIZE];
    if (!password_load_library(problem))
        return false;
    if (!password_to_file_text(password, text))
        return problem_set(problem, "libcrypt cannot hash the password: %s.", strerror(errno));
    return target_write_secret(path, text, problem);
}

/* A slip such as -o loratnc.conf must not cost that file. */
static bool check_replaceable(const char *path, struct problem *problem)
{
    char hash[PASSWORD_HASH_SIZE];
    struct stat status;
    return stat(path, &status) != 0 || status.st_size == 0 || access(path, R_OK) != 0 ||
           password_read_hash(path, hash, problem) ||
           problem_set(problem,
                       "%s is not a password file. Remove it, or name another with --output.",
                       path);
}

int command_password(int argc, char **argv)
{
    const char *path = target_is_service(target_usual_path()) ? SERVICE_PASSWORD : "password";
    const struct option_row options[] = {
        {"output", "FILE", "where to write its hash", .value = &path, .letter = 'o'},
        {0},
    };
    options_parse(argc, argv,
                  &(struct usage){NULL,
                                  "Sets the station page's password. Asks on a terminal, and "
                                  "otherwise reads a line.",
                                  options});

    struct problem problem;
    char password[PASSWORD_SIZE] = "", whole_path[PATH_MAX];
    if (!target_check_writable(path, &problem) || !check_replaceable(path, &problem))
        return complain("%s", problem.text);
    if (isatty(STDIN_FILENO))
        password_ask(password);
    else if (!read_password(password, &problem))
        return complain("%s", problem.text);
    if (!*password)
        return complain("the password is empty, so nothing was written. Give one.");
    if (!password_store(path, password, &problem))
        return complain("%s", problem.text);
    tell("Stored. A web port uses it with: password_file = \"%s\";",
         realpath(path, whole_path) ? whole_path : path);
    return EXIT_SUCCESS;
}
