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
    struct draft trial = {0};
    struct problem problem;
    draft_set(&trial, "device", "/dev/null", &problem);
    draft_set(&trial, "frequency", "434", &problem);
    for (;;) {
        text_copy(trial.callsign, sizeof trial.callsign,
                  ask("Your callsign, such as N0CALL-1", "").text);
        text_capitalise(trial.callsign);
        if (!*trial.callsign)
            tell("If you have none, and the band needs none, type N0CALL.");
        else if (draft_is_valid(&trial, &problem))
            break;
        else
            tell("%s", problem.text);
    }
    text_copy(draft->callsign, sizeof draft->callsign, trial.callsign);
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
           number <= key->max;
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

static void ask_frequency(struct draft *draft)
{
    struct problem problem;
    char usual[NAME_SIZE] = "";
    draft_set(draft, "frequency", "", &problem);
    struct configuration *without = draft_load(draft, &problem);
    if (without) {
        text_format(usual, sizeof usual, "%.9g", without->radios[0].rf.frequency_hz / 1e6);
        configuration_free(without);
    }
    struct answer answer = {""};
    while (!*answer.text)
        answer = ask("Frequency in MHz, where you may transmit", usual);
    /* Left to the link, it can follow the role. */
    if (strcmp(answer.text, usual) != 0)
        draft_set_frequency(draft, answer.text, &problem);
}

/* Asks what `given` lacks; or only `key`, if that is set. Returns whether there was a question. */
static bool ask_details(struct draft *draft, const struct draft *given,
                        const struct link_type *link, const char *only)
{
    bool asked = false;
    for (size_t i = 0; i < COUNT_OF(questions); i++) {
        const struct key *key = keys_find(link->keys, questions[i].key);
        if (!key)
            key = keys_find(draft_driver(draft)->keys, questions[i].key);
        if (key && !draft_get(given, key->name) && (!only || strcmp(only, key->name) == 0)) {
            ask_key(draft, key, questions[i].text);
            asked = true;
        }
    }
    if (!draft_get(given, "frequency") && (!only || strcmp(only, "frequency") == 0)) {
        ask_frequency(draft);
        asked = true;
    }
    return asked;
}

bool interview_radio(struct draft *draft, struct problem *problem)
{
    const struct draft given = *draft;
    const struct link_type *link =
        draft_get(&given, "link") ? link_named(draft_get(&given, "link"), problem) : ask_link();
    if (!link || !draft_set(draft, "link", link->name, problem))
        return false;
    ask_details(draft, &given, link, NULL);

    while (!draft_is_valid(draft, problem)) {
        tell("%s", problem->text);
        if (!ask_details(draft, &given, link, problem->key))
            return problem_set(problem, "setup wrote nothing. Run it again with other options.");
    }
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
