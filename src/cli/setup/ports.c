#include "cli/setup/ports.h"

#include "base/text.h"
#include "cli/setup/babel.h"
#include "cli/setup/prompt.h"
#include "cli/setup/rate.h"
#include "codec/cursor.h"

#include <stdlib.h>

#define USUAL_SERVER "rotate.aprs2.net:14580"
#define NO_PASSCODE "-1"

static bool has_link(const struct draft *draft, const char *name)
{
    const char *link = draft_get(draft, "link");
    return link && strcasecmp(link, name) == 0;
}

/* The key has its usual value by now. Asks until the draft is as valid as it was. */
static void ask_port_key(struct draft *draft, const char *port, const char *name,
                         const char *question, const char *usual)
{
    struct problem problem;
    if (!draft_is_valid(draft, &problem))
        return;
    for (;;) {
        struct draft trial = *draft;
        const struct answer answer = ask(question, usual);
        if (!*answer.text)
            continue;
        if (draft_set_in(&trial, port, name, answer.text, &problem) &&
            draft_is_valid(&trial, &problem)) {
            *draft = trial;
            return;
        }
        tell("%s", problem.text);
    }
}

static bool has_position(const struct draft *draft)
{
    return draft_get_in(draft, "station", "latitude") != NULL;
}

static void ask_position(struct draft *draft, const char *question)
{
    while (!has_position(draft)) {
        struct draft trial = *draft;
        struct problem problem;
        const struct answer answer = ask(question, "");
        if (!*answer.text)
            return;
        if (draft_set_position(&trial, answer.text, &problem) &&
            draft_station_is_valid(&trial, &problem))
            *draft = trial;
        else
            tell("%s", problem.text);
    }
}

/* The SSID numbers the host, so that one operator's stations differ without being asked. */
static void add_ip(struct draft *draft, bool asks)
{
    if (draft_get_in(draft, "ip", "address"))
        return;
    const char *callsign = draft_get_in(draft, "station", "callsign");
    const char *ssid = callsign ? strchr(callsign, '-') : NULL;
    const long host = ssid ? strtol(ssid + 1, NULL, 10) : 0;
    char usual[NAME_SIZE];
    text_format(usual, sizeof usual, "10.44.0.%ld/24", host >= 1 && host < 100 ? host : 100);
    draft_suggest(draft, "ip", "interface", "lora0");
    draft_suggest(draft, "ip", "address", usual);
    if (!asks)
        return;
    tell("Each station needs its own address, and all must be in one subnet.");
    ask_port_key(draft, "ip", "address", "This station's IP address", usual);
    if (draft->wants_babel)
        return;
    tell("Where not all stations hear each other, they relay, and babeld finds the routes.");
    draft->wants_babel = confirm("Is this station part of a larger network?", false);
}

static void ask_digipeater(struct draft *draft)
{
    static const struct menu_item modes[] = {
        {"no", "only listen, and pass on messages from the internet"},
        {"fill-in", "also repeat WIDE1-1, as a station at home does"},
        {"wide", "also repeat WIDE2-n, as a station on a hill does"},
    };
    tell("A digipeater repeats packets on the air, for trackers that reach no other station.");
    const size_t mode = choose("Digipeat", "1", modes, COUNT_OF(modes));
    if (mode > 0)
        draft_suggest(draft, "digipeater", "mode", modes[mode].name);
}

static bool add_aprs_is(struct draft *draft, bool asks, struct problem *problem)
{
    const bool has_server = draft_get_in(draft, "aprs-is", "server");
    const bool has_passcode = draft_get_in(draft, "aprs-is", "passcode");
    if (!has_passcode && !asks)
        return problem_set(problem, "an i-gate needs your callsign's APRS-IS passcode. Add "
                                    "--passcode.");
    draft_suggest(draft, "aprs-is", "server", USUAL_SERVER);
    draft_suggest(draft, "aprs-is", "passcode", NO_PASSCODE);
    if (asks && !has_server)
        ask_port_key(draft, "aprs-is", "server", "APRS-IS server", USUAL_SERVER);
    if (!has_passcode) {
        tell("APRS-IS takes packets only with your callsign's passcode. If you have none yet, "
             "type " NO_PASSCODE ".");
        ask_port_key(draft, "aprs-is", "passcode", "Passcode", "");
    }
    return true;
}

static bool add_igate(struct draft *draft, bool asks, struct problem *problem)
{
    if (!add_aprs_is(draft, asks, problem))
        return false;
    if (asks)
        ask_position(draft, "Position for the map, such as 40.71, -74.01 (Enter for none)");
    if (asks && has_link(draft, "lora-aprs") && !draft_get_in(draft, "digipeater", "type"))
        ask_digipeater(draft);

    if (draft_get_in(draft, "digipeater", "type"))
        draft_suggest(draft, "aprs-is", "path", "WIDE1-1");
    if (has_position(draft))
        draft_suggest(draft, "aprs-is", "beacon", "true");
    return true;
}

static void add_tracker(struct draft *draft, bool asks)
{
    if (asks)
        ask_position(draft, "A fixed position, such as 40.71, -74.01 (Enter to follow gpsd)");
    draft_suggest(draft, "beacon", "gpsd", has_position(draft) ? "" : "true");
    if (has_link(draft, "lora-aprs"))
        draft_suggest(draft, "beacon", "path", "WIDE1-1");
}

static bool is_taken(const struct draft *draft, unsigned long number)
{
    for (const struct draft_key *key = draft->keys; key < draft->keys + draft->key_count; key++) {
        const char *colon = strrchr(key->value, ':');
        if (strcmp(key->name, "listen") == 0 &&
            strtoul(colon ? colon + 1 : key->value, NULL, 10) == number)
            return true;
    }
    return false;
}

/* Its usual port number, or the next that no option has given to another. */
static void add_listener(struct draft *draft, const char *port, unsigned number)
{
    char address[ADDRESS_TEXT_SIZE];
    while (is_taken(draft, number))
        number++;
    text_format(address, sizeof address, "127.0.0.1:%u", number);
    draft_suggest(draft, port, "listen", address);
}

static bool starts(const char *typed, const char *word)
{
    return strncasecmp(typed, word, strlen(typed)) == 0;
}

static void ask_page(struct draft *draft)
{
    struct answer answer;
    tell("Answer \"password\" for a page that also sends messages and changes settings.");
    do
        answer =
            ask("Show signals and packets on a page in the browser (yes, no, password)?", "yes");
    while (!starts(answer.text, "yes") && !starts(answer.text, "no") &&
           !starts(answer.text, "password"));
    draft->wants_password = starts(answer.text, "password");
    if (!starts(answer.text, "no"))
        add_listener(draft, "web", 8080);
}

bool ports_add(struct draft *draft, bool asks, struct problem *problem)
{
    if (draft->purpose == PURPOSE_MESH && has_link(draft, "loramador"))
        add_listener(draft, "console", 2323);
    if (draft->purpose == PURPOSE_CHAT && has_link(draft, "arq"))
        draft_suggest(draft, "files", "type", "files");
    if (draft->purpose == PURPOSE_PACKET)
        add_listener(draft, "agwpe", 8000);
    if (draft->purpose == PURPOSE_IP || draft->wants_babel)
        add_ip(draft, asks);
    rate_make_adaptive(draft); /* it follows from the network's kind, and the MTU from it */
    if (draft->wants_babel)
        babel_adapt(draft);
    if (draft->purpose == PURPOSE_TRACKER)
        add_tracker(draft, asks);
    if (draft->purpose == PURPOSE_IGATE && !add_igate(draft, asks, problem))
        return false;
    /* These run with no APRS client, which would otherwise do it. */
    if ((purposes[draft->purpose].role || draft->purpose == PURPOSE_CHAT) &&
        (has_link(draft, "lora-aprs") || has_link(draft, "aprs438")))
        draft_suggest(draft, "radio", "acknowledge", "true");
    if (asks && draft->purpose != PURPOSE_OTHER && !draft_get_in(draft, "web", "type"))
        ask_page(draft);
    if (purposes[draft->purpose].role && draft_get_in(draft, "web", "type"))
        draft_suggest(draft, "history", "days", "30");
    return true;
}
