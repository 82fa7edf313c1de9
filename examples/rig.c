/* A test rig for what `glucofir verify --vectors` writes. Run it in that folder: it makes every
 * call, and prints each row that gets a wrong answer. Define WITH_JOURNAL if the build has one.
 *
 *     cc -Iestimator rig.c estimator/glucofir.c -o rig */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef WITH_JOURNAL
#include "glucofir_journal.h"
static glucofir_journal journal;
#define BLOB_BYTES GLUCOFIR_JOURNAL_SAVED_BYTES
#else
#include "glucofir.h"
#define BLOB_BYTES GLUCOFIR_SAVED_BYTES
#endif

#define COLUMNS 8

#ifdef GLUCOFIR_MAX_DOSES
#define CURVES_BYTES sizeof(glucofir_curves)
#else
#define CURVES_BYTES 0u /* the preset sensor has no doses, profile or responses */
#endif

typedef struct {
    uint64_t words[(BLOB_BYTES + CURVES_BYTES + 1024u) / 8u]; /* aligns any struct */
    size_t size;
} bytes;

static glucofir_state state;
static bytes input, expected, output;
static FILE *table;

static void stop(const char *cause)
{
    printf("cannot go on: %s\n", cause);
    exit(2);
}

/* The next character of this cell, or 0 at its end. */
static char next_character(void)
{
    const int character = getc(table);
    if (character == '\r') {
        return next_character();
    }
    return (character == ',' || character == '\n' || character == EOF) ? '\0' : (char)character;
}

static const char *read_text(char text[], size_t size)
{
    for (size_t i = 0; (text[i] = next_character()) != '\0'; i++) {
        if (i + 1u == size) {
            stop("a cell is too long");
        }
    }
    return text;
}

static uint32_t read_number(int base)
{
    char text[16];
    return (uint32_t)strtoul(read_text(text, sizeof(text)), NULL, base);
}

static void read_bytes(bytes *to)
{
    char pair[3] = "";
    for (to->size = 0; (pair[0] = next_character()) != '\0'; to->size++) {
        if (to->size == sizeof(to->words) || (pair[1] = next_character()) == '\0') {
            stop("a cell is too long, or ends in half a byte");
        }
        ((uint8_t *)to->words)[to->size] = (uint8_t)strtoul(pair, NULL, 16);
    }
}

static uint32_t crc32_of(const void *object, size_t size)
{
    uint32_t crc = 0xFFFFFFFFu;
    for (size_t i = 0; i < size; i++) {
        crc ^= ((const uint8_t *)object)[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc >> 1) ^ ((crc & 1u) * 0xEDB88320u);
        }
    }
    return ~crc;
}

#define CALL(function, ...) \
    if (strcmp(name, #function) == 0) { \
        return (uint32_t)glucofir_##function(__VA_ARGS__); \
    }

static uint32_t make_call(const char *name, uint32_t a, uint32_t b)
{
    const void *const in = input.words;
    void *const out = output.words;
    CALL(step, &state, in)
    CALL(step_and_forecast, &state, in, out)
    CALL(next_number, &state)
    CALL(renumber, &state, a)
    CALL(save, &state, out, output.size)
    CALL(restore, &state, in, input.size)
    CALL(selftest, &state)
#ifdef GLUCOFIR_MAX_DOSES
    CALL(init, &state, in)
    CALL(set_profile, &state, in)
    CALL(responses, &state, out)
    CALL(summary, &state, out)
    CALL(forecast, &state, in, input.size / sizeof(glucofir_dose), out)
    CALL(adopt, &state, in, input.size)
#ifdef GLUCOFIR_BELOW
    const glucofir_crossing *const crossing = in;
    const size_t doses = (input.size - sizeof(*crossing)) / sizeof(glucofir_dose);
    CALL(risk, &state, (const void *)&crossing[1], doses, crossing, out)
#endif
#else
    CALL(init, &state)
    CALL(forecast, &state, out)
    CALL(risk, &state, in, out)
#endif
#ifdef GLUCOFIR_PAUSED_STARTING
    CALL(learning, &state, out)
#endif
#ifdef WITH_JOURNAL
    CALL(journal_start, &journal, &state, a)
    CALL(journal_tick, &journal, a)
    CALL(journal_time, &journal)
    CALL(journal_confirm, &journal, a, b)
    CALL(journal_add, &journal, in)
    CALL(journal_edit, &journal, in)
    CALL(journal_delete, &journal, a)
    CALL(journal_set_profile, &journal, in)
    CALL(journal_hurry, &journal)
    CALL(journal_work, &journal, &state, a)
    CALL(journal_save, &journal, out, output.size)
    CALL(journal_restore, &journal, in, input.size)
#endif
    (void)b;
    stop("a call is unknown");
    return 0;
}

/* What the row's call got wrong, or NULL. */
static const char *fault_in_row(const char *name)
{
    const uint32_t a = read_number(10);
    const uint32_t b = read_number(10);
    read_bytes(&input);
    const uint32_t result = read_number(10);
    read_bytes(&expected);
    const uint32_t state_crc = read_number(16);
    const uint32_t journal_crc = read_number(16);

    output.size = expected.size;
    memset(output.words, 0xA5, output.size);
    if (make_call(name, a, b) != result) {
        return "another result";
    }
    bool agrees = memcmp(output.words, expected.words, output.size) == 0;
#ifdef WITH_JOURNAL
    agrees = agrees && crc32_of(&journal, sizeof(journal)) == journal_crc;
#endif
    (void)journal_crc;
    return (agrees && crc32_of(&state, sizeof(state)) == state_crc) ? NULL : "other bits";
}

static bool table_agrees(const char *path)
{
    char name[32];
    unsigned long calls = 0, mismatches = 0;
    if ((table = fopen(path, "r")) == NULL) {
        stop("a table cannot be opened");
    }
    memset(&state, 0, sizeof(state));
    for (int column = 0; column < COLUMNS; column++) {
        (void)read_text(name, sizeof(name));
    }
    while (*read_text(name, sizeof(name)) != '\0') {
        calls++;
        const char *const fault = fault_in_row(name);
        if (fault != NULL) {
            mismatches++;
            printf("%s: line %lu, %s: %s\n", path, calls + 1u, name, fault);
        }
    }
    (void)fclose(table);
    printf("%s: %lu calls, %lu mismatches\n", path, calls, mismatches);
    return calls > 0u && mismatches == 0u;
}

int main(void)
{
    bool agrees = table_agrees("samples.csv");
    agrees = table_agrees("refusals.csv") && agrees;
#ifdef WITH_JOURNAL
    agrees = table_agrees("journal.csv") && agrees;
#endif
    return agrees ? 0 : 1;
}
