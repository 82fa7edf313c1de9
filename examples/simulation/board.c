/* A board with a script of mishaps. Its flash and its steady clock are the file board.bin, so each
 * run of the program is one boot, and its log is events.csv. Time moves five minutes at a turn. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../application/board.h"
#include "person.h"

#define TURN 5u
#define HOUR 60u
#define DAY 1440u
#define FIRST_MIDNIGHT 1767225600u /* of 2026, in UTC */
#define HISTORY (2u * HOUR + 30u)

#define LATE_LUNCH (12u * HOUR) /* logged two hours late */
#define MISTYPED_DINNER (19u * HOUR)
#define CALIBRATED (DAY + 6u * HOUR)
#define WRONG_TIME (DAY + 9u * HOUR)
#define CLOCK_SET (DAY + 18u * HOUR) /* until then it is an hour slow */
#define BIT_FLIP (2u * DAY + 3u * HOUR + 10u)
#define POWER_LOSS (2u * DAY + 14u * HOUR)
#define OUTAGE 40u
#define SWITCH_OFF_EVERY (10u * DAY)

extern glucofir_state state;

static struct {
    uint8_t flash[SLOTS][SLOT_BYTES];
    uint32_t minute;
} kept;

static FILE *field_log;
static char screen[96];
static board_message queue[8];
static unsigned queued, delivered;
static uint32_t next_to_send; /* the minute whose messages come next */
static uint32_t history_from; /* the minute from which they are being sent again */
static bool sending_history;

static void write_files(void)
{
    FILE *file = fopen("board.bin", "wb");
    if (file == NULL || fwrite(&kept, sizeof(kept), 1, file) != 1 || fclose(file) != 0) {
        puts("[cannot write board.bin]");
    }
    (void)fflush(NULL);
}

void board_start(void)
{
    FILE *file = fopen("board.bin", "rb");
    const bool first_boot = file == NULL || fread(&kept, sizeof(kept), 1, file) != 1;
    if (first_boot) {
        memset(kept.flash, 0xFF, sizeof(kept.flash));
        kept.minute = 0;
    }
    if (file != NULL) {
        (void)fclose(file);
    }
    field_log = fopen("events.csv", first_boot ? "w" : "a");
    next_to_send = kept.minute + TURN;
}

uint32_t board_steady_seconds(void)
{
    return 60u * kept.minute;
}

uint32_t board_utc(void)
{
    const uint32_t ahead = (kept.minute == WRONG_TIME) ? 365u * DAY : 0u;
    const uint32_t behind = (kept.minute < CLOCK_SET) ? HOUR : 0u;
    return FIRST_MIDNIGHT + 60u * (kept.minute + ahead - behind);
}

/* An event is stamped by its age, with the clock as it is now, and has an id made of its time. */
static glucofir_event *send(board_news news, uint32_t minute, unsigned kind, int32_t milli)
{
    const uint32_t time = board_utc() - 60u * (kept.minute - minute);
    queue[queued] = (board_message){news, {32u * minute + kind, time, milli, (uint16_t)kind, 0}};
    return &queue[queued++].event;
}

static void send_what_happens(uint32_t minute)
{
    const int32_t bolus = 100 * person_bolus_tenths_u(minute);
    const int32_t carbs = 1000 * person_carbs_g(minute);
    if (minute == CALIBRATED) {
        send(BOARD_ADD, minute - 1u, GLUCOFIR_EVENT_CALIBRATION, 0);
    }
    send(BOARD_ADD, minute, GLUCOFIR_EVENT_READING_MMOL, person_glucose_umol(minute));
    if (bolus > 0) {
        send(BOARD_ADD, minute, GLUCOFIR_EVENT_BOLUS, bolus);
    }
    if (carbs > 0 && minute != LATE_LUNCH) {
        send(BOARD_ADD, minute, GLUCOFIR_EVENT_CARBS, minute == MISTYPED_DINNER ? 5000 : carbs);
    }
    if (minute == LATE_LUNCH + 2u * HOUR) {
        puts("[lunch is logged two hours late]");
        send(BOARD_ADD, LATE_LUNCH, GLUCOFIR_EVENT_CARBS, 1000 * person_carbs_g(LATE_LUNCH));
    }
    if (minute == MISTYPED_DINNER + HOUR) {
        puts("[dinner is corrected]");
        const uint32_t dinner = MISTYPED_DINNER;
        send(BOARD_EDIT, dinner, GLUCOFIR_EVENT_CARBS, 1000 * person_carbs_g(dinner));
    }
}

static void move_on(void)
{
    kept.minute += TURN;
    if (kept.minute == WRONG_TIME) {
        puts("[the clock reads a year ahead, once]");
    } else if (kept.minute == CLOCK_SET) {
        puts("[the clock is put forward by an hour]");
    } else if (kept.minute == BIT_FLIP) {
        puts("[a bit flips in RAM]");
        ((uint8_t *)&state)[sizeof(state) / 2u] ^= 1u;
    }
    queue[queued++].news = BOARD_TIMER;
}

bool board_wait(board_message *message)
{
    static bool has_run;
    if (delivered == queued) {
        delivered = queued = 0;
        if (next_to_send <= kept.minute) {
            send_what_happens(next_to_send);
            next_to_send += TURN;
        } else if (sending_history) {
            sending_history = false;
            glucofir_event *const vouch = send(BOARD_ADD, history_from, GLUCOFIR_EVENT_VOUCH, 0);
            vouch->minutes = (uint16_t)(kept.minute - history_from + 1u);
        } else if (has_run && kept.minute % SWITCH_OFF_EVERY == 0u) {
            printf("[the screen says: %s]\n", screen);
            return false;
        } else {
            move_on();
        }
    }
    has_run = true;
    *message = queue[delivered++];
    return true;
}

void board_ask_for_history(void)
{
    send(BOARD_ADD, kept.minute, GLUCOFIR_EVENT_BASAL, PERSON_BASAL_MILLI_U_PER_HOUR);
    send(BOARD_ADD, kept.minute, GLUCOFIR_EVENT_ZONE, 0);
    next_to_send = (kept.minute > HISTORY) ? kept.minute - HISTORY : kept.minute;
    history_from = next_to_send;
    sending_history = true;
}

void board_yield(void)
{
}

const uint8_t *board_slot(unsigned slot)
{
    return kept.flash[slot];
}

void board_erase(unsigned slot)
{
    memset(kept.flash[slot], 0xFF, SLOT_BYTES);
}

void board_program(unsigned slot, size_t offset, const void *bytes, size_t size)
{
    const bool torn = kept.minute == POWER_LOSS;
    memcpy(&kept.flash[slot][offset], bytes, torn ? size / 2u : size);
    if (torn) {
        printf("[the power fails halfway through writing slot %u]\n", slot);
        kept.minute += OUTAGE;
    }
    if (torn || kept.minute % SWITCH_OFF_EVERY == 0u) {
        write_files();
    }
    if (torn) {
        _Exit(0);
    }
}

void board_show(const char *text)
{
    (void)snprintf(screen, sizeof(screen), "%s", text);
}

void board_log(const char *text)
{
    if (field_log != NULL) {
        (void)fputs(text, field_log);
    }
}

bool board_log_is_empty(void)
{
    return field_log == NULL || (fseek(field_log, 0, SEEK_END) == 0 && ftell(field_log) == 0);
}
