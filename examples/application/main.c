/* A device that learns from a sensor, a pump and a meal log. It keeps what it has learned through
 * late entries, a wrong clock, damaged RAM, a power loss and a firmware update.
 * Research software: nothing here is a dose. */
#include <stdio.h>

#include "board.h"
#include "display.h"
#include "glucofir_journal.h"
#include "log.h"
#include "slots.h"
#include "units.h"

#define STEP_SECONDS (60u * GLUCOFIR_STEP_MINUTES)
#define SAVE_SECONDS 3600u
#define DRIFT_SECONDS 60u /* between the two clocks, from one tick to the next */
#define SLICE_STEPS 4u

static const settings person = {
    .daily_insulin_milli_u = 40000u, .basal_milli_u_per_hour = 900u, .resting_glucose_umol = 9000u,
};

glucofir_state state; /* not static, so that the simulated board can damage it */
static glucofir_journal journal;

static uint32_t offset;       /* UTC less the steady clock, at the last tick that was taken */
static uint32_t other_offset; /* the same, at the last tick that was held back */
static uint32_t saved_hour;   /* of the steady clock */
static bool missed_events;    /* since the history was last asked for */
static bool faulted;          /* since the last save */

/* Starting ------------------------------------------------------------------------------------- */

static bool start_afresh(void)
{
    const glucofir_profile profile = profile_of(&person);
    uint32_t now = board_utc();
    if (glucofir_init(&state, &profile) != GLUCOFIR_OK) {
        return false;
    }
    const bool adopted = slots_adopt(&state, &offset);
    if (adopted && glucofir_next_number(&state) != 0u) {
        now = glucofir_next_number(&state) * STEP_SECONDS; /* all was kept, so go on from there */
    } else {
        offset = now - board_steady_seconds();
    }
    if (!adopted) {
        puts("starting from the population's responses");
    }
    log_start(now, adopted ? NULL : &person);
    return glucofir_journal_start(&journal, &state, now) == GLUCOFIR_JOURNAL_OK;
}

static bool start(void)
{
    missed_events = true;
    saved_hour = board_steady_seconds() / SAVE_SECONDS;
    return slots_restore(&journal, &offset) || start_afresh();
}

/* Statuses ------------------------------------------------------------------------------------- */

/* With no default, the compiler names any status that a later release adds. */
static void handle(glucofir_journal_status status)
{
    switch (status) {
    case GLUCOFIR_JOURNAL_OK:
    case GLUCOFIR_JOURNAL_BUSY:       /* `again` has seen to it */
    case GLUCOFIR_JOURNAL_REPEATED:   /* as when history is sent again */
    case GLUCOFIR_JOURNAL_UNKNOWN_ID: /* deleted already, or out of the window */
        break;
    case GLUCOFIR_JOURNAL_CLOCK_JUMP:
        missed_events = true;
        break;
    case GLUCOFIR_JOURNAL_MENDING:
        puts("the state in RAM was damaged, and is rebuilt from the journal");
        break;
    case GLUCOFIR_JOURNAL_TOO_LATE:
    case GLUCOFIR_JOURNAL_TOO_EARLY:
    case GLUCOFIR_JOURNAL_BAD_INPUT:
    case GLUCOFIR_JOURNAL_FULL:
        printf("an event was left out, with status %d\n", (int)status);
        break;
    case GLUCOFIR_JOURNAL_FAULT:
        if (!faulted) { /* if it comes back, the data cause it: keep the estimator's fresh start */
            puts("the estimator has faulted");
            faulted = true;
            (void)start();
        }
        break;
    case GLUCOFIR_JOURNAL_BAD_STATE:
        puts("the journal in RAM was damaged");
        (void)start();
        break;
    case GLUCOFIR_JOURNAL_BAD_ARGUMENT:
    case GLUCOFIR_JOURNAL_CORRUPT:
    case GLUCOFIR_JOURNAL_INCOMPATIBLE:
    case GLUCOFIR_JOURNAL_TOO_NEW: /* only a restore gives these three, and slots.c tries on */
        printf("a mistake in this program gave status %d\n", (int)status);
        break;
    }
}

/* Brings the state up to date, in slices that leave time for the rest of the firmware. */
static bool catch_up(void)
{
    glucofir_journal_status status;
    do {
        status = glucofir_journal_work(&journal, &state, SLICE_STEPS);
        handle(status);
        board_yield();
    } while (status == GLUCOFIR_JOURNAL_BUSY || status == GLUCOFIR_JOURNAL_MENDING);
    return status == GLUCOFIR_JOURNAL_OK;
}

/* Whether the call that gave this status is to be made again. */
static bool again(glucofir_journal_status status)
{
    handle(status);
    return status == GLUCOFIR_JOURNAL_BUSY && catch_up();
}

/* The clock ------------------------------------------------------------------------------------ */

static bool agree(uint32_t one, uint32_t other)
{
    return (one - other) + DRIFT_SECONDS <= 2u * DRIFT_SECONDS;
}

/* A jump is real if the steady clock made it too, as over a power cut, or if it lasts for a second
 * tick, as when the clock was set. Either way the steady clock tells how much time has passed. */
static bool repair_clock(uint32_t now, uint32_t new_offset)
{
    const bool was_set = !agree(new_offset, offset);
    if (was_set && !agree(new_offset, other_offset)) {
        puts("the clock has jumped, and is held back");
        other_offset = new_offset;
        return false;
    }
    const uint32_t elapsed = (now - new_offset) - (glucofir_journal_time(&journal) - offset);
    printf("the clock %s, and %lu minutes have passed\n", was_set ? "was set" : "is right",
           (unsigned long)(elapsed / 60u));
    log_confirm(now, elapsed);
    glucofir_journal_status status;
    do {
        status = glucofir_journal_confirm(&journal, now, elapsed);
    } while (again(status));
    return status == GLUCOFIR_JOURNAL_OK;
}

static bool tick(void)
{
    const uint32_t now = board_utc();
    const uint32_t new_offset = now - board_steady_seconds();
    glucofir_journal_status status;
    log_tick(now);
    do {
        status = glucofir_journal_tick(&journal, now);
    } while (again(status));

    const bool jumped = status == GLUCOFIR_JOURNAL_CLOCK_JUMP;
    if (jumped ? !repair_clock(now, new_offset) : status != GLUCOFIR_JOURNAL_OK) {
        return false;
    }
    offset = other_offset = new_offset;
    return true;
}

/* Running -------------------------------------------------------------------------------------- */

static void save(void)
{
    if (catch_up()) {
        const glucofir_journal_status status = slots_save(&journal, offset);
        saved_hour = board_steady_seconds() / SAVE_SECONDS;
        faulted = faulted && status != GLUCOFIR_JOURNAL_OK;
        handle(status);
    }
}

/* A state that is not up to date would speak of an earlier time. */
static void show(void)
{
    display_forecast(catch_up() ? &state : NULL);
}

static void on_timer(void)
{
    if (!tick()) {
        display_forecast(NULL);
        return;
    }
    show();
    if (missed_events) {
        missed_events = false;
        board_ask_for_history();
    } else if (board_steady_seconds() / SAVE_SECONDS != saved_hour) {
        save();
    }
}

static void on_event(board_news news, const glucofir_event *event)
{
    glucofir_journal_status status;
    log_event(news == BOARD_ADD ? "add" : news == BOARD_EDIT ? "edit" : "delete", event);
    do {
        status = news == BOARD_ADD    ? glucofir_journal_add(&journal, event)
                 : news == BOARD_EDIT ? glucofir_journal_edit(&journal, event)
                                      : glucofir_journal_delete(&journal, event->id);
    } while (again(status));

    /* The forecast follows a fresh reading at once, and not only when its step has ended. */
    const bool reading = event->kind == GLUCOFIR_EVENT_READING_MGDL ||
                         event->kind == GLUCOFIR_EVENT_READING_MMOL ||
                         event->kind == GLUCOFIR_EVENT_BELOW_RANGE ||
                         event->kind == GLUCOFIR_EVENT_ABOVE_RANGE;
    const bool fresh = reading && event->time >= glucofir_journal_time(&journal);
    if (status == GLUCOFIR_JOURNAL_OK && fresh) {
        log_hurry();
        handle(glucofir_journal_hurry(&journal));
        show();
    }
}

int main(void)
{
    board_start();
    log_open();
    if (glucofir_selftest(&state) != GLUCOFIR_OK || !start()) {
        puts("the self-test failed, or the profile is out of range");
        return 1;
    }
    for (board_message message; board_wait(&message);) {
        if (message.news == BOARD_TIMER) {
            on_timer();
        } else {
            on_event(message.news, &message.event);
        }
    }
    save();
    if (catch_up()) {
        display_estimate(&state);
    }
    return 0;
}
