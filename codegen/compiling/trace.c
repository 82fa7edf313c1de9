/* The loop of Compiled.trace, as a call from Python takes as long as many a read-out. */
#include <stddef.h>

typedef int plain_call(void *state, void *argument);
typedef int planned_call(void *state, void *doses, size_t count, void *out);

typedef struct {
    plain_call *plain; /* one of these two */
    planned_call *planned;
    char *arguments; /* one for each sample */
    size_t bytes;
} call;

/* The first call is the step, whose statuses are kept. */
int desk_trace(void *state, const call calls[], size_t count, int statuses[], size_t samples)
{
    for (size_t i = 0; i < samples; i++) {
        statuses[i] = calls[0].plain(state, &calls[0].arguments[i * calls[0].bytes]);
        for (size_t k = 1; k < count; k++) {
            char *const out = &calls[k].arguments[i * calls[k].bytes];
            if (calls[k].plain != NULL) {
                (void)calls[k].plain(state, out);
            } else {
                (void)calls[k].planned(state, NULL, 0, out);
            }
        }
    }
    return 0;
}
