/* A whole sensor: readings in, and three alerts out, each with its snooze.
 * Research software, not a medical device. Choose each risk from your own users' records. */
#include "board.h"
#include "glucofir.h"

#define STEPS(minutes) ((minutes) / GLUCOFIR_STEP_MINUTES)
#define WARM_UP_MINUTES 60u /* at least this long lies between two sensors' readings */

typedef enum { CLEAR, SOON, NOW } stage;

typedef struct {
    const char *name;
    glucofir_crossing crossing;
    int32_t least_risk_ppm;
    uint32_t snooze_steps;
} alert;

/* The most pressing comes first. */
#define ALERTS 3u
static const alert alerts[ALERTS] = {
    {"urgent low", {GLUCOFIR_BELOW, 30u, GLUCOFIR_UMOL_OF_MGDL(54)}, 250000, STEPS(30u)},
    {"low", {GLUCOFIR_BELOW, 30u, GLUCOFIR_UMOL_OF_MGDL(70)}, 300000, STEPS(60u)},
    {"high", {GLUCOFIR_ABOVE, 30u, GLUCOFIR_UMOL_OF_MGDL(250)}, 500000, STEPS(120u)},
};

static struct {
    stage at;
    uint32_t steps_left;
} snoozes[ALERTS];

static glucofir_state state;
static uint8_t blob[GLUCOFIR_SAVED_BYTES];

/* The reading comes first, so that no fault of the forecast can silence a true low. */
static stage stage_of(const alert *of, int32_t glucose_umol)
{
    const int32_t over = glucose_umol - of->crossing.threshold_umol;
    int32_t risk_ppm;

    if ((glucose_umol != 0) && ((of->crossing.side == GLUCOFIR_BELOW) ? (over < 0) : (over > 0))) {
        return NOW;
    }
    const bool known = glucofir_risk(&state, &of->crossing, &risk_ppm) == GLUCOFIR_OK;
    return (known && (risk_ppm >= of->least_risk_ppm)) ? SOON : CLEAR;
}

/* One alert sounds at a time, until it is snoozed. What was foreseen sounds again when it comes. */
static void raise_alerts(int32_t glucose_umol)
{
    bool outranked = false;

    for (size_t i = 0u; i < ALERTS; i++) {
        const stage now = stage_of(&alerts[i], glucose_umol);

        if (snoozes[i].steps_left > 0u) {
            snoozes[i].steps_left--;
        }
        if (!outranked && (now > ((snoozes[i].steps_left > 0u) ? snoozes[i].at : CLEAR))) {
            outranked = true;
            if (board_alert(alerts[i].name, (now == NOW) ? "now" : "soon")) {
                snoozes[i].at = now;
                snoozes[i].steps_left = alerts[i].snooze_steps;
            }
        }
        outranked = outranked || (now == NOW);
    }
}

/* From the person's habits, if their last sensor left them. */
static void start(void)
{
    if (glucofir_restore(&state, blob, board_load(blob, sizeof(blob))) != GLUCOFIR_OK) {
        (void)glucofir_init(&state);
    }
}

/* The skipped numbers tell a restored state that its last reading and its trend are old. */
static uint32_t number_after_a_start(void)
{
    return glucofir_next_number(&state) + STEPS(WARM_UP_MINUTES);
}

int main(void)
{
    board_reading reading;
    uint16_t is_new = GLUCOFIR_NEW_SENSOR;

    /* With a failed self-test, the state stays unusable, and only the readings raise alerts. */
    const bool can_forecast = glucofir_selftest(&state) == GLUCOFIR_OK;
    if (can_forecast) {
        start();
    }
    for (uint32_t number = number_after_a_start(); board_wait(&reading); number++) {
        const uint16_t flags = (reading.glucose_umol == 0) ? GLUCOFIR_NO_GLUCOSE : is_new;
        glucofir_sample sample = {number, reading.minute_of_day, flags, reading.glucose_umol};

        if ((glucofir_step(&state, &sample) == GLUCOFIR_BAD_STATE) && can_forecast) {
            start(); /* a bit has flipped in RAM */
            sample.number = number = number_after_a_start();
            (void)glucofir_step(&state, &sample);
        }
        is_new = (reading.glucose_umol == 0) ? is_new : 0u;
        raise_alerts(reading.glucose_umol);
    }
    if (glucofir_save(&state, blob, sizeof(blob)) == GLUCOFIR_OK) {
        board_store(blob, sizeof(blob));
    }
    return 0;
}
