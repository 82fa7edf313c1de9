/* A made-up day for ../sensor/, which prints each alert. The wearer snoozes all but the first. */
#include <stdio.h>

#include "../sensor/board.h"
#include "glucofir.h"

#define STEP_MINUTES ((int32_t)GLUCOFIR_STEP_MINUTES)
#define HABITS_FILE "habits.bin"

/* Straight lines join these. There is no reading from 14:00 to 15:00. */
static const struct {
    int32_t minute;
    int32_t mgdl;
} day[] = {
    {0, 130},   {120, 125}, {240, 48},  {270, 46},  {330, 120},  {480, 115},
    {570, 290}, {720, 270}, {840, 150}, {900, 140}, {1440, 125},
};

static int32_t minute = -STEP_MINUTES;
static int32_t mgdl;
static bool is_awake;

bool board_wait(board_reading *reading)
{
    size_t to = 1u;

    minute += STEP_MINUTES;
    if (minute >= 1440) {
        return false;
    }
    while (day[to].minute < minute) {
        to++;
    }
    const int32_t left = day[to].minute - minute;
    const int32_t span = day[to].minute - day[to - 1u].minute;
    mgdl = day[to].mgdl + ((day[to - 1u].mgdl - day[to].mgdl) * left / span);
    reading->minute_of_day = (uint16_t)minute;
    reading->glucose_umol = ((minute >= 840) && (minute < 900)) ? 0 : GLUCOFIR_UMOL_OF_MGDL(mgdl);
    return true;
}

bool board_alert(const char *name, const char *when)
{
    const bool snoozes = is_awake;

    printf("%02d:%02d %3d mg/dL  %s %s%s\n", (int)(minute / 60), (int)(minute % 60), (int)mgdl,
           name, when, snoozes ? "" : ", unanswered");
    is_awake = true;
    return snoozes;
}

size_t board_load(uint8_t blob[], size_t room)
{
    FILE *const file = fopen(HABITS_FILE, "rb");
    if (file == NULL) {
        return 0u;
    }
    const size_t size = fread(blob, 1u, room, file);
    (void)fclose(file);
    return size;
}

void board_store(const uint8_t blob[], size_t size)
{
    FILE *const file = fopen(HABITS_FILE, "wb");
    if (file != NULL) {
        (void)fwrite(blob, 1u, size, file);
        (void)fclose(file);
    }
}
