#include "cli/setup/interview.h"

#include "base/text.h"
#include "cli/catalogue.h"
#include "cli/setup/lawful.h"
#include "cli/setup/prompt.h"
#include "codec/cursor.h"

#include <math.h>
#include <stdio.h>

enum {
    MAX_LINKS = 16,
    MAX_SSID = 15,
    SAMPLE_LENGTH = 200, /* of a packet, which crosses the serial line in hex */
};

static const struct menu_item link_hints[] = {
    {"raw", "AX.25 or any other KISS frames, as they are"},
    {"flavor1", "KISS frames between numbered nodes of one network"},
    {"flavor2", "the same, across networks"},
    {"aprs438", "APRS in short, compressed packets"},
    {"lora-aprs", "APRS as most LoRa trackers send it"},
    {"loramador", "the LoRaMaDoR chat mesh"},
    {"arq", "frames of any size between loratnc stations, sent until they arrive"},
    {"rnode", "frames as RNodes send them"},
};

/* Asked of every link, and every receiver, that has such a key. */
static const struct question {
    const char *key;
    const char *text;
} questions[] = {
    {"node", "This station's node number"},
    {"role", "This station's role"},
    {"profile", "The network's profile"},
    {"mode", "The payload's LoRa mode"},
};

void interview_callsign(struct draft *draft)
{
    for (;;) {
        struct problem problem;
        struct answer answer = ask("Your callsign, such as N0CALL-1", "");
        text_capitalise(answer.text);
        if (!*answer.text)
            tell("If you have none, and the band needs none, type N0CALL.");
        else if (draft_set_in(draft, "station", "callsign", answer.text, &problem) &&
                 draft_station_is_valid(draft, &problem))
            return;
        else
            tell("%s", problem.text);
    }
}

static enum purpose_kind ask_purpose(void)
{
    struct menu_item items[PURPOSE_COUNT];
    for (size_t i = 0; i < PURPOSE_COUNT; i++)
        items[i] = (struct menu_item){purposes[i].name, purposes[i].summary};
    tell("What is this station for?");
    return (enum purpose_kind)choose_from(0, "Purpose", "0", items, PURPOSE_COUNT);
}

static struct menu_item item_for(const char *link)
{
    for (size_t i = 0; i < COUNT_OF(link_hints); i++)
        if (strcmp(link_hints[i].name, link) == 0)
            return link_hints[i];
    return (struct menu_item){link, "see loratnc.conf(5)"};
}

/* Among those that serve the purpose. */
static const char *ask_link(const struct purpose *purpose)
{
    struct menu_item items[MAX_LINKS];
    size_t count = 0;
    for (; purpose->links[count]; count++)
        items[count] = item_for(purpose->links[count]);
    for (; !purpose->links[0] && link_types[count] && count < MAX_LINKS; count++)
        items[count] = item_for(link_types[count]->name);
    tell("The link is the format on the air. Stations must share it to hear each other.");
    return items[choose("Link", "1", items, count)].name;
}

static bool has_choice(const struct key *key, const char *name)
{
    for (const char *const *choice = key ? key->choices : NULL; choice && *choice; choice++)
        if (strcasecmp(*choice, name) == 0)
            return true;
    return false;
}

/* The key's default if the modem can do that, else the first choice that it can. */
static const char *usual_choice(const struct draft *draft, const struct key *key)
{
    struct problem problem;
    const char *fallback = key->choices[(size_t)key->fallback];
    if (draft_radio_is_valid(draft, &problem))
        return fallback;
    for (const char *const *choice = key->choices; *choice; choice++) {
        struct draft trial = *draft;
        if (draft_set(&trial, key->name, *choice, &problem) &&
            draft_radio_is_valid(&trial, &problem))
            return *choice;
    }
    return fallback;
}

/* A first look, so that a slip is asked again before the questions that build on it. */
static bool suits(const struct key *key, const char *answer)
{
    double number = 0;
    if (!*answer)
        return !key->required;
    if (key->choices)
        return has_choice(key, answer);
    return text_to_number(answer, &number) && number >= key->min && number <= key->max &&
           number == floor(number);
}

static void ask_key(struct draft *draft, const struct key *key, const char *text)
{
    char question[PATH_SIZE];
    char usual[NAME_SIZE] = "";
    text_copy(question, sizeof question, text);
    if (key->choices) {
        for (const char *const *choice = key->choices; *choice; choice++)
            text_append(question, sizeof question, "%s%s%s", choice == key->choices ? " (" : ", ",
                        *choice, choice[1] ? "" : ")");
        if (!key->required && key->fallback >= 0)
            text_copy(usual, sizeof usual, usual_choice(draft, key));
    } else {
        text_append(question, sizeof question, " (%g to %g)", key->min, key->max);
        if (!key->required && key->fallback >= key->min)
            text_format(usual, sizeof usual, "%g", key->fallback);
    }
    struct answer answer = ask(question, usual);
    while (!suits(key, answer.text)) {
        tell("That is not one of them.");
        answer = ask(question, usual);
    }
    struct problem cannot_happen;
    draft_set(draft, key->name, answer.text, &cannot_happen);
}

/* Until the draft, which lacks nothing else, is valid. */
static void ask_frequency(struct draft *draft)
{
    const char *question = draft_driver(draft)->max_payload > 0
                               ? "Frequency in MHz, where you may transmit"
                               : "Frequency in MHz";
    struct problem problem;
    char usual[NAME_SIZE] = "";
    struct configuration *without = draft_load(draft, &problem);
    if (without) {
        text_format(usual, sizeof usual, "%.9g", without->radios[0].rf.frequency_hz / 1e6);
        configuration_free(without);
    }
    for (;;) {
        const struct answer answer = ask(question, usual);
        /* Left to the link, it can follow the role. */
        const char *frequency = strcmp(answer.text, usual) == 0 ? "" : answer.text;
        if (!draft_set_frequency(draft, frequency, &problem) || !draft_is_valid(draft, &problem)) {
            if (*answer.text)
                tell("%s", problem.text);
        } else if (lawful_confirm_frequency(draft)) {
            return;
        }
    }
}

/* The draft's link, which the purpose gives if nothing else has. NULL if there is none such. */
static const struct link_type *settle_link(struct draft *draft)
{
    const struct purpose *purpose = &purposes[draft->purpose];
    struct problem left_to_the_check;
    if (purpose->links[0])
        draft_suggest(draft, "radio", "link", purpose->links[0]);
    const char *name = draft_get(draft, "link");
    const struct link_type *link = name ? link_named(name, &left_to_the_check) : NULL;
    if (link && purpose->role && has_choice(keys_find(link->keys, "role"), purpose->role))
        draft_suggest(draft, "radio", "role", purpose->role);
    return link;
}

void interview_take_defaults(struct draft *draft)
{
    const struct link_type *link = settle_link(draft);
    const struct key *profile = link ? keys_find(link->keys, "profile") : NULL;
    struct problem problem;
    if (profile && !draft_radio_is_valid(draft, &problem))
        draft_suggest(draft, "radio", "profile", usual_choice(draft, profile));
}

/* Returns whether there was a question. */
static bool ask_details(struct draft *draft, const struct link_type *link)
{
    bool asked = false;
    for (size_t i = 0; i < COUNT_OF(questions); i++) {
        const struct key *key = keys_find(link->keys, questions[i].key);
        if (!key && draft_driver(draft)->max_payload == 0) /* it is there for balloons */
            key = keys_find(draft_driver(draft)->keys, questions[i].key);
        if (!key || draft_get(draft, key->name) ||
            (purposes[draft->purpose].role && strcmp(key->name, "role") == 0))
            continue;
        if (has_choice(key, "simplex"))
            tell("A terminal hears only i-gates. Stations that talk to each other with no i-gate "
                 "need simplex.");
        ask_key(draft, key, questions[i].text);
        asked = true;
    }
    return asked;
}

/* The purpose, the link and its details, where they are open. Whether there was a question. */
static bool ask_format(struct draft *draft, bool has_purpose)
{
    struct problem cannot_happen;
    const bool has_link = draft_get(draft, "link");
    if (!has_link && !has_purpose)
        draft->purpose = ask_purpose();
    const struct purpose *purpose = &purposes[draft->purpose];
    const bool asks_link = !has_link && (!purpose->links[0] || purpose->links[1]);
    if (asks_link)
        draft_set(draft, "link", ask_link(purpose), &cannot_happen);
    const struct link_type *link = settle_link(draft);
    if (!link)
        return false;
    draft_set(draft, "link", link->name, &cannot_happen);
    return ask_details(draft, link) || asks_link || (!has_link && !has_purpose);
}

/* Until the radio is valid with the answer. Enter with no `usual` leaves the key out. */
static void ask_radio_key(struct draft *draft, const char *name, const char *question,
                          const char *usual)
{
    while (!draft_get(draft, name)) {
        struct draft trial = *draft;
        struct problem problem;
        if (draft_set_quantity(&trial, name, ask(question, usual).text, &problem) &&
            draft_radio_is_valid(&trial, &problem)) {
            *draft = trial;
            return;
        }
        tell("%s", problem.text);
    }
}

/* No answer can mend a key that an option set. A link or driver may suit other answers. */
static bool is_an_option(const struct draft *given, const char *key)
{
    return key && draft_get(given, key) && strcmp(key, "link") != 0 && strcmp(key, "driver") != 0;
}

bool interview_radio(struct draft *draft, bool has_purpose, struct problem *problem)
{
    const struct draft given = *draft;
    for (;; *draft = given) {
        const bool asked = ask_format(draft, has_purpose);
        if (draft_radio_is_valid(draft, problem))
            break;
        tell("%s", problem->text);
        if (!asked || is_an_option(&given, problem->key))
            return problem_set(problem, "setup wrote nothing. Run it again with other options.");
    }
    if (draft->purpose == PURPOSE_RNODE) { /* each network of RNodes chooses its own settings */
        ask_radio_key(draft, "spreading_factor", "The RNodes' spreading factor", "8");
        ask_radio_key(draft, "bandwidth", "Their bandwidth in kHz", "125");
    }
    if (!draft_get(draft, "frequency")) {
        /* Ports that options asked for may not be whole yet. */
        struct draft radio = draft_without_ports(draft);
        ask_frequency(&radio);
        draft_suggest(draft, "radio", "frequency",
                      draft_get(&radio, "frequency") ? draft_get(&radio, "frequency") : "");
    }
    return true;
}

static bool lacks(const struct draft *draft, const char *key)
{
    struct problem cannot_happen;
    const struct link_type *link = link_named(draft_get(draft, "link"), &cannot_happen);
    return keys_find(link->keys, key) && !draft_get(draft, key);
}

void interview_aprs(struct draft *draft)
{
    const bool is_igate = draft->purpose == PURPOSE_IGATE;
    if (is_igate && lacks(draft, "transmit_frequency"))
        ask_radio_key(draft, "transmit_frequency",
                      "Frequency to transmit on, if your area has a second one (Enter for none)",
                      "");
    if (!(is_igate || draft->purpose == PURPOSE_TRACKER) || !lacks(draft, "reservation"))
        return;
    tell("A loratnc i-gate can give each tracker a time slot, so that a busy channel loses fewer "
         "packets. Other stations keep working.");
    if (confirm("Use reserved slots?", false))
        draft_suggest(draft, "radio", "reservation", "true");
}

void interview_ssid(struct draft *draft)
{
    const char *callsign = draft_get_in(draft, "station", "callsign");
    if (strchr(callsign, '-') || strcmp(draft_get(draft, "link"), "arq") != 0)
        return;
    tell("Two stations with the same callsign cannot link, so each of yours needs its own SSID.");
    for (;;) {
        char whole[PATH_SIZE];
        struct problem cannot_happen;
        const struct answer answer = ask("This station's SSID, 1 to 15 (Enter for none)", "");
        const size_t index = menu_choice(answer.text + (*answer.text == '-'), MAX_SSID);
        if (*answer.text && index == MAX_SSID)
            continue;
        text_format(whole, sizeof whole, "%s-%zu", callsign, index + 1);
        if (*answer.text)
            draft_set_in(draft, "station", "callsign", whole, &cannot_happen);
        return;
    }
}

/* On a slow channel, the factory's rate costs next to nothing. */
bool interview_wants_fast_baud(const struct draft *draft)
{
    if (!keys_find(draft_driver(draft)->keys, "fast_baud") || draft_get(draft, "fast_baud"))
        return false;
    struct problem left_to_the_check;
    const struct draft radio = draft_without_ports(draft);
    struct configuration *configuration = draft_load(&radio, &left_to_the_check);
    if (!configuration)
        return false;
    struct ltnc_lora fastest = configuration->radios->rf;
    if (configuration->radios->plan.adapts ||
        (purposes[draft->purpose].adapts && !draft_get(draft, "adaptive")))
        fastest.spreading_factor = 7;
    const double airtime_s = (double)ltnc_airtime_us(&fastest, SAMPLE_LENGTH) / 1e6;
    configuration_free(configuration);
    return serial_time_s(2 * SAMPLE_LENGTH, 9600) > airtime_s / 5;
}

bool interview_fast_baud(const struct draft *draft)
{
    if (!interview_wants_fast_baud(draft))
        return false;
    tell("At 9600 baud the serial line slows this radio down; at SF7, several times over.");
    tell("The module can run at 230400. It keeps that rate, so other programs must then use it "
         "too;");
    tell("`loratnc setup --undo-fast-baud` puts it back.");
    return confirm("Use 230400 baud?", true);
}
