#include "port/web/login.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/password.h"
#include "base/text.h"
#include "base/worker.h"
#include "port/web/sessions.h"

#include <math.h>
#include <nettle/base16.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

enum {
    MAX_WAITING_CHECKS = 8,
    CHECK_TIMEOUT_S = 30,
};

struct login {
    struct web *web;
    const char *password_file;
    /* A browser sends a host's cookies to all its ports, so each port names its own. */
    char cookie_name[sizeof "loratnc_65535"];
    char hash[PASSWORD_HASH_SIZE]; /* under which the sessions began; empty if there is none */
    struct problem problem;        /* why there is none */
    struct web_sessions sessions;
    struct guessers guessers;
    uint64_t wrong_passwords;
    struct log_limit wrong_log;
};

struct password_check {
    struct worker_job job;
    struct login *login; /* only while the ticket is good */
    http_ticket ticket;
    char password[PASSWORD_SIZE];
    char hash[PASSWORD_HASH_SIZE];
    char token[SESSION_TOKEN_SIZE]; /* stays empty for a wrong password */
};

static struct worker checker;

/* A new password ends every session at once, with no reload. False if there is no password. */
static bool follow_password_file(struct login *login)
{
    char hash[PASSWORD_HASH_SIZE] = "";
    if (!password_load_library(&login->problem) ||
        !password_read_hash(login->password_file, hash, &login->problem))
        *hash = '\0';
    if (strcmp(hash, login->hash) != 0)
        login->sessions = (struct web_sessions){0};
    text_copy(login->hash, sizeof login->hash, hash);
    return *hash != '\0';
}

static struct web_session *session_of(struct login *login, const struct http_request *request)
{
    return sessions_find(&login->sessions, http_cookie(request, login->cookie_name), clock_now_s());
}

bool login_is_owner(struct login *login, const struct http_request *request)
{
    return login && session_of(login, request) && follow_password_file(login) &&
           session_of(login, request);
}

static void reply_with_cookie(struct login *login, struct http_request *request, const char *token)
{
    const char *scheme = http_header(request, "X-Forwarded-Proto");
    char cookie[192];
    text_format(cookie, sizeof cookie, "%s=%s; Max-Age=%d; Path=/; HttpOnly; SameSite=Strict%s",
                login->cookie_name, token, *token ? SESSION_LIFE_S : 0,
                scheme && strcmp(scheme, "https") == 0 ? "; Secure" : "");
    web_reply(request, HTTP_OK, json_pack("{s:b}", "ok", true));
    http_set_header(request, "Set-Cookie", cookie);
    web_tell_pages(login->web);
}

static void check_password(void *owner)
{
    struct password_check *check = owner;
    uint8_t random[SESSION_TOKEN_BYTES];
    if (password_matches(check->password, check->hash) &&
        getrandom(random, sizeof random, 0) == sizeof random)
        base16_encode_update(check->token, sizeof random, random);
}

static void answer_check(const struct password_check *check, struct http_request *request)
{
    struct login *login = check->login;
    const union address peer = http_peer(request);
    char name[ADDRESS_TEXT_SIZE];
    if (*check->token && follow_password_file(login) && strcmp(check->hash, login->hash) == 0) {
        guessers_forgive(&login->guessers, &peer, clock_now_s());
        sessions_begin(&login->sessions, check->token, clock_now_s());
        reply_with_cookie(login, request, check->token);
        return;
    }
    login->wrong_passwords++;
    log_limited(&login->wrong_log, LEVEL_WARNING, "%s: wrong password from %s",
                login->web->port->settings.name, address_format(&peer, name));
    web_refuse(request, HTTP_UNAUTHORIZED, "That is not the password.");
}

static void on_checked(void *owner)
{
    struct password_check *check = owner;
    struct http_request *request = http_redeem(check->ticket);
    if (request)
        answer_check(check, request);
    explicit_bzero(check, sizeof *check);
    free(check);
}

static void start_check(struct login *login, struct http_request *request, const char *password)
{
    struct password_check *check = allocate(sizeof *check);
    check->job = (struct worker_job){.run = check_password, .done = on_checked, .owner = check};
    check->login = login;
    check->ticket = http_hold(request, CHECK_TIMEOUT_S);
    text_copy(check->password, sizeof check->password, password);
    text_copy(check->hash, sizeof check->hash, login->hash);
    worker_add(&checker, &check->job);
}

/* False if it was refused. A try counts before its check, so that many at once gain nothing. */
static bool allow_try(struct login *login, struct http_request *request)
{
    const union address peer = http_peer(request);
    const double wait_s = checker.job_count < MAX_WAITING_CHECKS
                              ? ceil(guessers_try(&login->guessers, &peer, clock_now_s()))
                              : 1;
    if (wait_s <= 0)
        return true;
    char seconds[16];
    text_format(seconds, sizeof seconds, "%.0f", wait_s);
    web_refuse(request, HTTP_TOO_MANY_REQUESTS, "Too many tries. Wait %s s.", seconds);
    http_set_header(request, "Retry-After", seconds);
    return false;
}

static void serve_login(struct web *web, struct http_request *request, const json_t *body)
{
    const char *password = json_string_value(json_object_get(body, "password"));
    if (!password || strlen(password) >= PASSWORD_SIZE)
        web_refuse(request, HTTP_BAD_REQUEST, "Give \"password\", a text of at most %d bytes.",
                   PASSWORD_SIZE - 1);
    else if (!follow_password_file(web->login))
        web_refuse(request, HTTP_UNAVAILABLE, "Nobody can log in: %s", web->login->problem.text);
    else if (allow_try(web->login, request))
        start_check(web->login, request, password);
}

static void serve_logout(struct web *web, struct http_request *request, const json_t *body)
{
    (void)body;
    struct web_session *session = session_of(web->login, request);
    if (session)
        *session = (struct web_session){0};
    reply_with_cookie(web->login, request, "");
}

const struct web_route login_routes[] = {
    {"/login", HTTP_POST, serve_login, .is_public = true, .max_body_length = 2048},
    {"/logout", HTTP_POST, serve_logout, .is_public = true, .max_body_length = 2048},
    {0},
};

struct login *login_create(struct web *web, const char *password_file)
{
    const struct port_settings *settings = &web->port->settings;
    struct login *login = allocate(sizeof *login);
    login->web = web;
    login->password_file = password_file;
    text_format(login->cookie_name, sizeof login->cookie_name, "loratnc_%u",
                address_port(&settings->endpoint.listen));
    if (!follow_password_file(login))
        log_warning("%s: nobody can log in: %s", settings->name, login->problem.text);
    return login;
}

void login_destroy(struct login *login)
{
    free(login);
}

void login_status(struct login *login, json_t *status)
{
    const bool has_password = follow_password_file(login);
    json_object_update_new(
        status, json_pack("{s:I, s:I, s:o}", "sessions",
                          (json_int_t)sessions_count(&login->sessions, clock_now_s()),
                          "wrong_passwords", (json_int_t)login->wrong_passwords, "problem",
                          has_password ? json_null() : json_shown_text(login->problem.text)));
}
