/* What a sensor's hardware must offer. ../simulation/wearer.c stands in for it. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint16_t minute_of_day;
    int32_t glucose_umol; /* 0 if there is no reading, and otherwise within the sensor's range */
} board_reading;

/* Sleeps until the next step. Returns false once the sensor has expired. */
bool board_wait(board_reading *reading);

/* Returns whether the wearer has pressed snooze. */
bool board_alert(const char *name, const char *when);

/* The phone keeps this blob from one sensor to the next. The first returns its size, or 0. */
size_t board_load(uint8_t blob[], size_t room);
void board_store(const uint8_t blob[], size_t size);

#endif
