/* Every public call but the self-test, for Eva: each starts from a state of arbitrary bytes,
 * with arbitrary arguments, and with every choice of null pointers. Each object ends where the
 * call is told that it does, so one byte too far is an alarm. */

#include "build-facts.h"

#include <__fc_builtin.h>
#include <string.h>

#define ARBITRARY(object) Frama_C_make_unknown((char *)&(object), sizeof(object))

/* A bit for each pointer that a call can take. */
#define STATE 1u
#define ARGUMENT 2u
#define THIRD 4u
#define NULL_CHOICES 8u
#define UNLESS_NULL(bit, pointer) (((nulls & (bit)) != 0u) ? NULL : (pointer))

#define PAGE_BYTES (GLUCOFIR_SAVED_BYTES + 4096u)
#define SHORT_SIZES 70u /* from zero to past the least that a blob can have */
#define LENGTH_AT 8u

static unsigned nulls;
static glucofir_state state;
static uint8_t page[PAGE_BYTES];

static glucofir_state *any_state(void)
{
    ARBITRARY(state);
    return UNLESS_NULL(STATE, &state);
}

static void prove_stepping(void)
{
    glucofir_sample sample;
    glucofir_outlook outlook;
    ARBITRARY(sample);
    ARBITRARY(outlook);
    (void)glucofir_step_and_forecast(any_state(), UNLESS_NULL(ARGUMENT, &sample),
                                     UNLESS_NULL(THIRD, &outlook));
    (void)glucofir_step(any_state(), UNLESS_NULL(ARGUMENT, &sample));
    (void)glucofir_next_number(any_state());
    (void)glucofir_renumber(any_state(), Frama_C_unsigned_int_interval(0u, UINT32_MAX));
}

#if HAS_DOSES
static void prove_profiles(void)
{
    glucofir_profile profile;
    ARBITRARY(profile);
    (void)glucofir_init(any_state(), UNLESS_NULL(ARGUMENT, &profile));
    (void)glucofir_set_profile(any_state(), UNLESS_NULL(ARGUMENT, &profile));
}

static void prove_read_outs(void)
{
    glucofir_curves curves;
    glucofir_readouts readouts;
    ARBITRARY(curves);
    ARBITRARY(readouts);
    (void)glucofir_responses(any_state(), UNLESS_NULL(ARGUMENT, &curves));
    (void)glucofir_summary(any_state(), UNLESS_NULL(ARGUMENT, &readouts));

#define READ_OUT(index, function, type) \
    { \
        type out; \
        ARBITRARY(out); \
        (void)function(any_state(), UNLESS_NULL(ARGUMENT, &out)); \
    }
    FURTHER_READ_OUTS
}

static void prove_doses(size_t given, size_t count)
{
    glucofir_dose doses[GLUCOFIR_MAX_DOSES];
    glucofir_outlook outlook;
    ARBITRARY(doses);
    ARBITRARY(outlook);
    (void)glucofir_forecast(any_state(), UNLESS_NULL(THIRD, &doses[GLUCOFIR_MAX_DOSES - given]),
                            count, UNLESS_NULL(ARGUMENT, &outlook));
#if HAS_RISK
    glucofir_crossing crossing;
    PROBABILITY probability;
    ARBITRARY(crossing);
    ARBITRARY(probability);
    (void)glucofir_risk(any_state(), UNLESS_NULL(THIRD, &doses[GLUCOFIR_MAX_DOSES - given]), count,
                        &crossing, UNLESS_NULL(ARGUMENT, &probability));
    (void)glucofir_risk(any_state(), NULL, 0u, NULL, UNLESS_NULL(ARGUMENT, &probability));
#endif
}

static void prove_forecasts(void)
{
    //@ loop unroll 100;
    for (size_t count = 0u; count <= GLUCOFIR_MAX_DOSES; count++) {
        prove_doses(count, count);
    }
    prove_doses(0u, Frama_C_size_t_interval(GLUCOFIR_MAX_DOSES + 1u, SIZE_MAX));
}

static void prove_the_rest(void)
{
    prove_profiles();
    prove_read_outs();
    prove_forecasts();
}
#else
static void prove_the_rest(void)
{
    glucofir_outlook outlook;
    glucofir_crossing crossing;
    PROBABILITY probability;
    ARBITRARY(outlook);
    ARBITRARY(crossing);
    ARBITRARY(probability);
    (void)glucofir_init(any_state());
    (void)glucofir_forecast(any_state(), UNLESS_NULL(ARGUMENT, &outlook));
    (void)glucofir_risk(any_state(), UNLESS_NULL(THIRD, &crossing),
                        UNLESS_NULL(ARGUMENT, &probability));
}
#endif

static void prove_loading(size_t size, uint32_t least_length, uint32_t most_length)
{
    uint8_t *const blob = &page[PAGE_BYTES - size];
    ARBITRARY(page);
    if (size >= (LENGTH_AT + 4u)) {
        const uint32_t length = Frama_C_unsigned_int_interval(least_length, most_length);
        (void)memcpy(&blob[LENGTH_AT], &length, sizeof(length));
    }
    (void)glucofir_restore(any_state(), UNLESS_NULL(ARGUMENT, blob), size);
#if HAS_DOSES
    (void)glucofir_adopt(any_state(), UNLESS_NULL(ARGUMENT, blob), size);
#endif
}

/* The length that a blob claims either fits or does not. Eva takes the two cases apart. */
static void prove_storage(size_t size)
{
    prove_loading(size, 0u, size);
    prove_loading(size, size + 1u, UINT32_MAX);
    (void)glucofir_save(any_state(), UNLESS_NULL(ARGUMENT, &page[PAGE_BYTES - size]), size);
}

int main(void)
{
    //@ loop unroll 100;
    for (size_t size = 0u; size < SHORT_SIZES; size++) {
        prove_storage(size);
    }
    prove_storage(GLUCOFIR_SAVED_BYTES - 1u);
    prove_storage(PAGE_BYTES);
#define EARLIER_BLOB(size) \
    prove_loading((size), (size), (size)); \
    prove_loading((size) - 1u, (size), (size));
    EARLIER_BLOBS

    //@ loop unroll 100;
    for (nulls = 0u; nulls < NULL_CHOICES; nulls++) {
        prove_stepping();
        prove_the_rest();
        prove_storage(GLUCOFIR_SAVED_BYTES);
    }
    Frama_C_show_each_finished();
    return 0;
}
