/* Makes the calls that standard input lists, and writes what each gave; script.py has the format.
 * Every object is allocated at its exact size, so that a sanitizer sees one byte too far. */

#include "build-facts.h"

#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

enum {
    INIT, SET_PROFILE, STEP, NEXT_NUMBER, RENUMBER, RESPONSES, SUMMARY, FORECAST, SAVE, RESTORE,
    ADOPT, SELFTEST, STEP_AND_FORECAST, RISK, SELFTEST_ROUNDING_UP, DAMAGE,
    J_START, J_TICK, J_TIME, J_CONFIRM, J_ADD, J_EDIT, J_DELETE, J_SET_PROFILE, J_HURRY, J_WORK,
    J_SAVE, J_RESTORE, J_DAMAGE,
    FURTHER
};

enum { NULL_FIRST = 1, NULL_IN = 2, NULL_OUT = 4, NULL_DOSES = 8, NO_STATE = 16 };

#define UNTOUCHED 0xA5

typedef struct {
    uint32_t name;
    uint32_t nulls;
    uint32_t in_size;
    uint32_t out_size;
    uint32_t numbers[2];
} call;

static uint32_t selftest_rounding_up(glucofir_state *state)
{
    fesetround(FE_UPWARD);
    const glucofir_status status = glucofir_selftest(state);
    fesetround(FE_TONEAREST);
    return status;
}

#if HAS_RISK && HAS_DOSES
/* The input is a crossing, and then the doses. */
static uint32_t risk(const call *c, glucofir_state *state, const glucofir_crossing *in, void *out)
{
    const size_t count = (c->in_size - sizeof(*in)) / sizeof(glucofir_dose);
    const void *const doses = (in == NULL || (c->nulls & NULL_DOSES)) ? NULL : &in[1];
    return glucofir_risk(state, doses, count, in, out);
}
#endif

static uint32_t make(const call *c, glucofir_state *state, const void *in, void *out)
{
    switch (c->name) {
    case STEP: return glucofir_step(state, in);
    case NEXT_NUMBER: return glucofir_next_number(state);
    case RENUMBER: return glucofir_renumber(state, c->numbers[0]);
    case SAVE: return glucofir_save(state, out, c->out_size);
    case RESTORE: return glucofir_restore(state, in, c->in_size);
    case SELFTEST: return glucofir_selftest(state);
    case STEP_AND_FORECAST: return glucofir_step_and_forecast(state, in, out);
#if HAS_DOSES
    case INIT: return glucofir_init(state, in);
    case SET_PROFILE: return glucofir_set_profile(state, in);
    case RESPONSES: return glucofir_responses(state, out);
    case SUMMARY: return glucofir_summary(state, out);
    case FORECAST: return glucofir_forecast(state, in, c->in_size / sizeof(glucofir_dose), out);
    case ADOPT: return glucofir_adopt(state, in, c->in_size);
#if HAS_RISK
    case RISK: return risk(c, state, in, out);
#endif
#else
    case INIT: return glucofir_init(state);
    case FORECAST: return glucofir_forecast(state, out);
    case RISK: return glucofir_risk(state, in, out);
#endif
    case SELFTEST_ROUNDING_UP: return selftest_rounding_up(state);
    case DAMAGE: memcpy(state, in, sizeof(*state)); return GLUCOFIR_OK;
#define READ_OUT(index, function, type) case FURTHER + index: return function(state, out);
    FURTHER_READ_OUTS
    default: abort();
    }
}

#if HAS_JOURNAL
static uint32_t make_of_journal(const call *c, glucofir_journal *journal, glucofir_state *state,
                                const void *in, void *out)
{
    const uint32_t number = c->numbers[0];
    switch (c->name) {
    case J_START: return glucofir_journal_start(journal, state, number);
    case J_TICK: return glucofir_journal_tick(journal, number);
    case J_TIME: return glucofir_journal_time(journal);
    case J_CONFIRM: return glucofir_journal_confirm(journal, number, c->numbers[1]);
    case J_ADD: return glucofir_journal_add(journal, in);
    case J_EDIT: return glucofir_journal_edit(journal, in);
    case J_DELETE: return glucofir_journal_delete(journal, number);
    case J_SET_PROFILE: return glucofir_journal_set_profile(journal, in);
    case J_HURRY: return glucofir_journal_hurry(journal);
    case J_WORK: return glucofir_journal_work(journal, state, number);
    case J_SAVE: return glucofir_journal_save(journal, out, c->out_size);
    case J_RESTORE: return glucofir_journal_restore(journal, in, c->in_size);
    default: memcpy(journal, in, sizeof(*journal)); return GLUCOFIR_OK;
    }
}
#endif

#define UNLESS(bit, pointer) ((c.nulls & (bit)) ? NULL : (pointer))

int main(void)
{
    glucofir_state *const state = calloc(1, sizeof(*state));
#if HAS_JOURNAL
    glucofir_journal *const journal = calloc(1, sizeof(*journal));
#endif
    call c;

#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    while (fread(&c, sizeof(c), 1, stdin) == 1) {
        const size_t odd = c.name == SAVE || c.name == RESTORE || c.name == ADOPT ||
                           c.name == J_SAVE || c.name == J_RESTORE; /* blobs need no alignment */
        uint8_t *const in = (uint8_t *)malloc(c.in_size + odd) + odd;
        uint8_t *const out = (uint8_t *)malloc(c.out_size + odd) + odd;
        if (fread(in, 1, c.in_size, stdin) != c.in_size) {
            abort();
        }
        memset(out, UNTOUCHED, c.out_size);
        uint32_t result = 0;
        if (c.name < J_START || c.name >= FURTHER) {
            result = make(&c, UNLESS(NULL_FIRST, state), UNLESS(NULL_IN, in), UNLESS(NULL_OUT, out));
        } else {
#if HAS_JOURNAL
            result = make_of_journal(&c, UNLESS(NULL_FIRST, journal), UNLESS(NULL_IN, state),
                                     UNLESS(NULL_IN, in), UNLESS(NULL_OUT, out));
#endif
        }
        fwrite(&result, sizeof(result), 1, stdout);
        fwrite(out, 1, c.out_size, stdout);
        fwrite(state, sizeof(*state), !(c.nulls & NO_STATE), stdout);
#if HAS_JOURNAL
        fwrite(journal, sizeof(*journal), !(c.nulls & NO_STATE), stdout);
#endif
        free(in - odd);
        free(out - odd);
    }
    return 0;
}
