/* A line is one packet's text, "QC<PU5EPX-11:33 hello". */
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "cli/air_format.h"

#include <loratnc/loramador.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static void *open_format(const struct format_options *options, struct problem *problem)
{
    const char *wanted = options->profile ? options->profile : "classic";
    for (size_t i = 0; ltnc_mesh_profile_names[i]; i++) {
        if (strcasecmp(wanted, ltnc_mesh_profile_names[i]) == 0) {
            enum ltnc_mesh_profile *profile = allocate(sizeof *profile);
            *profile = (enum ltnc_mesh_profile)i;
            return profile;
        }
    }
    problem_set(problem, "--profile must be classic or current");
    return NULL;
}

static bool encode(void *state, const uint8_t *line, size_t length, struct encoded_line *encoded,
                   struct problem *problem)
{
    const enum ltnc_mesh_profile profile = *(const enum ltnc_mesh_profile *)state;
    struct ltnc_mesh_packet packet;
    struct packet *air = &encoded->output.packets[0];
    enum ltnc_error error = ltnc_mesh_parse(line, length, &packet);
    if (!error)
        error = ltnc_mesh_encode(&packet, profile, air->bytes, sizeof air->bytes, &air->length);
    if (error == LTNC_E_TOO_LONG)
        return problem_set(problem, "it is too long: the %s profile carries at most %zu bytes",
                           ltnc_mesh_profile_names[profile], ltnc_mesh_max_text(profile));
    if (error)
        return problem_set(problem, "%s", ltnc_strerror(error));
    encoded->output.count = 1;
    encoded->rf = ltnc_mesh_rf(profile);
    return true;
}

static json_t *shown_or_empty(const void *bytes, size_t length)
{
    return length > 0 ? json_shown(bytes, length) : json_string("");
}

/* A naked key is true. */
static json_t *parameters_of(const struct ltnc_mesh_packet *packet)
{
    json_t *parameters = json_object();
    struct ltnc_mesh_parameter parameter = {0};
    while (ltnc_mesh_next_parameter(packet, &parameter))
        json_object_setn_new(parameters, parameter.key, parameter.key_length,
                             parameter.value
                                 ? shown_or_empty(parameter.value, parameter.value_length)
                                 : json_true());
    return parameters;
}

static void add_fields(json_t *fields, const struct ltnc_mesh_packet *packet,
                       const struct ltnc_mesh_corrected *corrected)
{
    double unix_s = 0;
    const bool has_time = ltnc_mesh_get_time(packet, &unix_s);
    json_object_set_new(fields, "to", json_string(packet->to));
    json_object_set_new(fields, "from", json_string(packet->from));
    json_object_set_new(fields, "id", json_integer(packet->id));
    json_object_set_new(fields, "parameters", parameters_of(packet));
    json_object_set_new(fields, "message", shown_or_empty(packet->message, packet->message_length));
    json_object_set_new(fields, "time", json_measured(has_time ? unix_s : NAN));
    json_object_set_new(fields, "profile",
                        json_string(ltnc_mesh_profile_names[corrected->profile]));
    json_object_set_new(fields, "corrected_bytes",
                        json_integer((json_int_t)corrected->wrong_bytes));
}

static bool decode(void *state, const struct packet *air, struct decoded_packet *decoded,
                   struct problem *problem)
{
    (void)state;
    struct ltnc_mesh_corrected corrected;
    struct ltnc_mesh_packet packet;
    enum ltnc_error error = ltnc_mesh_correct(air->bytes, air->length, &corrected);
    if (!error)
        error = ltnc_mesh_parse(corrected.text, corrected.length, &packet);
    if (error)
        return problem_set(problem, "%s", ltnc_strerror(error));
    memcpy(decoded->line, corrected.text, corrected.length);
    decoded->line_length = corrected.length;
    add_fields(decoded->fields, &packet, &corrected);
    return true;
}

const struct air_format loramador_format = {
    .link_name = "loramador",
    .open = open_format,
    .close = free,
    .encode = encode,
    .decode = decode,
};
