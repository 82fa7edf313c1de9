/* What the application needs from its hardware. ../simulation/board.c is one such board. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>

#include "glucofir_journal.h"

/* Each slot has flash pages of its own, so that erasing one cannot harm the other. Their size is
 * the same in every release, as a smaller build must see all of a larger one's blob to adopt it. */
#define SLOTS 2u
#define SLOT_BYTES 8192u

typedef enum { BOARD_TIMER, BOARD_ADD, BOARD_EDIT, BOARD_DELETE } board_news;

typedef struct {
    board_news news; /* the timer fires at least once a step */
    glucofir_event event;
} board_message;

void board_start(void);

/* Sleeps until there is news from the timer, sensor, pump or user. False once switched off. */
bool board_wait(board_message *message);

/* Asks for the present basal rate and time zone, and for the last hours' messages again. Once every
 * dose of those hours has been sent, a GLUCOFIR_EVENT_VOUCH for them follows. Without it, the time
 * for which the device was off stays unknown. */
void board_ask_for_history(void);

/* Lets other tasks and the watchdog have their turn. */
void board_yield(void);

/* The clock that people and phones set, and so the one that can be wrong. */
uint32_t board_utc(void);

/* A count of seconds that goes on while the power is off, and is never set. */
uint32_t board_steady_seconds(void);

/* Flash is read in place. */
const uint8_t *board_slot(unsigned slot);
void board_erase(unsigned slot);
void board_program(unsigned slot, size_t offset, const void *bytes, size_t size);

/* Replaces the line on the screen. */
void board_show(const char *text);

/* Appends to the field log. Begin a new one with each firmware update. */
void board_log(const char *text);
bool board_log_is_empty(void);

#endif
