/* Settings that clients change while the radio runs. */
#include "radio/internal.h"

void retuning_apply_plan(struct radio *radio)
{
    const struct rf_plan *plan = &radio->plan;
    radio->transmitter.access.split =
        plan->sends && plan->listens && !ltnc_lora_equal(&plan->send, &plan->listen);
    radio->transmitter.access.turns = plan->turns;
    if (radio->modem)
        modem_listen(radio->modem, plan->listens ? &plan->listen : &plan->send, plan->listens);
}

bool radio_retune(struct radio *radio, const struct ltnc_lora *rf,
                  void (*done)(void *owner, bool accepted), void *owner, struct problem *problem)
{
    struct retuning *retuning = &radio->retuning;
    struct rf_plan plan;
    if (!radio_settings_plan(&radio->settings, rf, &plan, problem))
        return false;
    if (!radio_is_up(radio))
        return problem_set(problem, "%s is down.", radio_name(radio));
    if (retuning->state != RETUNING_NONE)
        return problem_set(problem, "%s is being retuned already.", radio_name(radio));

    retuning->state = RETUNING_ASKED;
    retuning->old_rf = radio->rf;
    retuning->old_plan = radio->plan;
    retuning->done = done;
    retuning->owner = owner;
    radio->rf = *rf;
    radio->plan = plan;
    retuning_apply_plan(radio);
    return true;
}

void retuning_on_tuned(void *owner, bool accepted)
{
    struct radio *radio = owner;
    struct retuning *retuning = &radio->retuning;
    if (retuning->state != RETUNING_ASKED)
        return;
    retuning->state = accepted ? RETUNING_ACCEPTED : RETUNING_REFUSED;
    timer_start(&retuning->answer, 0);
    if (accepted)
        return;

    /* What was queued meanwhile must not carry the refused settings to the modem. */
    for (struct queued *entry = queue_first(&radio->transmitter.queue); entry;
         entry = queue_next(entry)) {
        if (ltnc_lora_equal(&entry->rf, &radio->plan.send))
            entry->rf = retuning->old_plan.send;
    }
    radio->rf = retuning->old_rf;
    radio->plan = retuning->old_plan;
    retuning_apply_plan(radio);
}

static void answer(void *owner)
{
    struct radio *radio = owner;
    struct retuning *retuning = &radio->retuning;
    const bool accepted = retuning->state == RETUNING_ACCEPTED;
    retuning->state = RETUNING_NONE;
    if (retuning->done)
        retuning->done(retuning->owner, accepted);
    RADIO_TELL(radio, changed, radio);
    transmitter_run(radio);
}

void retuning_init(struct radio *radio)
{
    timer_init(&radio->retuning.answer, answer, radio);
}

void radio_set_persistence(struct radio *radio, uint8_t persistence)
{
    radio->transmitter.access.settings.persistence = persistence;
}

void radio_set_slot_time(struct radio *radio, double slot_time_ms)
{
    radio->transmitter.access.settings.slot_time_ms = slot_time_ms;
}
