#include "cli/setup/interview.h"

#include "base/text.h"
#include "cli/catalogue.h"
#include "cli/setup/prompt.h"
#include "codec/cursor.h"

#include <math.h>
#include <stdio.h>

static const struct link_hint {
    const char *link;
    const char *hint;
} link_hints[] = {
    {"raw", "AX.25 or any other KISS frames, as they are"},
    {"flavor1", "KISS frames between numbered nodes of one network"},
    {"flavor2", "the same, across networks"},
    {"aprs438", "APRS in short, compressed packets"},
    {"lora-aprs", "APRS as most LoRa trackers send it"},
    {"loramador", "the LoRaMaDoR chat mesh"},
};

/* Asked of every link or driver that has such a key. */
static const struct question {
    const char *key;
    const char *text;
} questions[] = {
    {"node", "This station's node number"},
    {"role", "This station's role"},
    {"profile", "The network's profile"},
    {"mode", "The payload's LoRa mode"},
};

/* The index that "1", "2" ... stands for, else `count`. */
static size_t menu_choice(const char *text, size_t count)
{
    double number = 0;
    const bool fits = text_to_number(text, &number) && number >= 1 && number <= (double)count &&
                      number == floor(number);
    return fits ? (size_t)number - 1 : count;
}

void interview_device(char path[PATH_SIZE])
{
    for (;;) {
        struct device devices[MAX_DEVICES];
        const size_t count = devices_list(devices);
        tell(count > 0
                 ? "Serial ports:"
                 : "There is no serial port. Plug the module in and press Enter, or type a path.");
        for (size_t i = 0; i < count; i++)
            tell("  %zu  %s (%s)", i + 1, devices[i].path, devices[i].description);
        const struct answer answer =
            ask("The module's port", count > 0 && devices[0].is_usb ? "1" : "");
        const size_t choice = menu_choice(answer.text, count);
        if (choice < count || strchr(answer.text, '/')) {
            text_copy(path, PATH_SIZE, choice < count ? devices[choice].path : answer.text);
            return;
        }
        if (*answer.text)
            tell("Type a number from the list, or a path such as /dev/ttyUSB0.");
    }
}

void interview_callsign(struct draft *draft)
{
    for (;;) {
        struct problem problem;
        text_copy(draft->callsign, sizeof draft->callsign,
                  ask("Your callsign, such as N0CALL-1", "").text);
        text_capitalise(draft->callsign);
        if (!*draft->callsign)
            tell("If you have none, and the band needs none, type N0CALL.");
        else if (draft_station_is_valid(draft, &problem))
            return;
        else
            tell("%s", problem.text);
    }
}

static const char *hint_for(const struct link_type *link)
{
    for (size_t i = 0; i < COUNT_OF(link_hints); i++)
        if (strcmp(link_hints[i].link, link->name) == 0)
            return link_hints[i].hint;
    return "see loratnc.conf(5)";
}

static const struct link_type *ask_link(void)
{
    size_t count = 0;
    tell("The link is the format on the air. Stations must share it to hear each other.");
    for (; link_types[count]; count++)
        tell("  %zu  %-10s %s", count + 1, link_types[count]->name, hint_for(link_types[count]));
    for (;;) {
        struct problem problem;
        const struct answer answer = ask("Link", "1");
        const size_t choice = menu_choice(answer.text, count);
        const struct link_type *link =
            choice < count ? link_types[choice] : link_named(answer.text, &problem);
        if (link)
            return link;
        tell("%s", problem.text);
    }
}

/* A first look, so that a slip is asked again before the questions that build on it. */
static bool suits(const struct key *key, const char *answer)
{
    double number = 0;
    if (!*answer)
        return !key->required;
    for (const char *const *choice = key->choices; choice && *choice; choice++)
        if (strcasecmp(*choice, answer) == 0)
            return true;
    return !key->choices && text_to_number(answer, &number) && number >= key->min &&
           number <= key->max && number == floor(number);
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
            text_copy(usual, sizeof usual, key->choices[(size_t)key->fallback]);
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
        if (draft_set_frequency(draft, frequency, &problem) && draft_is_valid(draft, &problem))
            return;
        if (*answer.text)
            tell("%s", problem.text);
    }
}

/* The link and its details, where the draft lacks them. Returns whether there was a question. */
static bool ask_format(struct draft *draft)
{
    struct problem left_to_the_check;
    const char *given = draft_get(draft, "link");
    const struct link_type *link = given ? link_named(given, &left_to_the_check) : ask_link();
    if (!link)
        return false;
    draft_set(draft, "link", link->name, &left_to_the_check);

    bool asked = !given;
    for (size_t i = 0; i < COUNT_OF(questions); i++) {
        const struct key *key = keys_find(link->keys, questions[i].key);
        if (!key)
            key = keys_find(draft_driver(draft)->keys, questions[i].key);
        if (key && !draft_get(draft, key->name)) {
            ask_key(draft, key, questions[i].text);
            asked = true;
        }
    }
    return asked;
}

/* No answer can mend a key that an option set. A link or driver may suit other answers. */
static bool is_an_option(const struct draft *given, const char *key)
{
    return key && draft_get(given, key) && strcmp(key, "link") != 0 && strcmp(key, "driver") != 0;
}

bool interview_radio(struct draft *draft, struct problem *problem)
{
    const struct draft given = *draft;
    const bool has_frequency = draft_get(&given, "frequency");
    for (;; *draft = given) {
        const bool asked = ask_format(draft);
        struct draft trial = *draft;
        if (!has_frequency)
            draft_set(&trial, "frequency", TRIAL_FREQUENCY, problem);
        if (draft_is_valid(&trial, problem))
            break;
        tell("%s", problem->text);
        if (!asked || is_an_option(&given, problem->key))
            return problem_set(problem, "setup wrote nothing. Run it again with other options.");
    }
    if (!has_frequency)
        ask_frequency(draft);
    return true;
}

bool interview_fast_baud(void)
{
    tell("At 9600 baud the serial line takes several times as long as the air does.");
    tell("The module can run at 230400. It keeps that rate, so other programs must then use it "
         "too;");
    tell("`loratnc setup --undo-fast-baud` puts it back.");
    return confirm("Use 230400 baud?");
}
