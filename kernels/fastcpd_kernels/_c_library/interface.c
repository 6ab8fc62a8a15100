/* The header's functions. Each checks its pointers, and calls its namesake in entries.py. */
#include <math.h>

#include "private.h"

#pragma GCC visibility push(default)
#include "fastcpd.h"
#pragma GCC visibility pop

/* Numba's convention: the result and any error come back through pointers, and 0 means no error. */
#define KERNEL(result, name, ...) int PRIVATE(name)(result *, void **, __VA_ARGS__)
#define FAILS(result, name, ...) PRIVATE(name)(&result, &(void *){NULL}, __VA_ARGS__)

typedef struct {
    int64_t kind;
    int64_t shape[2];
    double cells[];
} state_t;

/* Arbitrary, so that other memory is unlikely to pass for a state. */
enum { MONITOR = 0x6fa57c01, ORDINAL, WAVELET, CHARN };

KERNEL(int64_t, level_shifts, const double *, int64_t, double, int64_t *, int64_t);
KERNEL(int64_t, steps_and_bends, const double *, int64_t, double, int64_t, void *, int64_t);
KERNEL(int64_t, pattern_codes, const double *, int64_t, int64_t, int64_t, int64_t *, int64_t);
KERNEL(double, permutation_entropy, const double *, int64_t, int64_t, int64_t);
KERNEL(double, haar_tsallis_entropy, const double *, int64_t, double);
KERNEL(double, local_power, double, double);
KERNEL(int64_t, monitor_state, const double *, int64_t, double, int64_t *, double *, int64_t);
KERNEL(int64_t, ordinal_state, int64_t, int64_t, int64_t, int64_t *, double *, int64_t);
KERNEL(int64_t, wavelet_state, int64_t, double, int64_t *, double *, int64_t);
KERNEL(int64_t, charn_state, int64_t, int64_t *, double *, int64_t);
KERNEL(int64_t, monitor_update, const int64_t *, double *, double);
KERNEL(int64_t, monitor_changepoint, const int64_t *, const double *);
KERNEL(double, ordinal_update, const int64_t *, void *, double *, double);
KERNEL(double, wavelet_update, const int64_t *, double *, double);
KERNEL(double, charn_update, const int64_t *, double *, double);
KERNEL(double, charn_estimates, const int64_t *, double *, double *, int64_t);

const char *fastcpd_error_text(int64_t code)
{
    switch (code) {
    case FASTCPD_BAD_ARGUMENT: return "an argument is out of its range, NULL, or the wrong state";
    case FASTCPD_BAD_SAMPLE: return "a sample is NaN, an infinity, or beyond 1e100 in size";
    case FASTCPD_NO_ROOM: return "the block is too small for this state";
    case FASTCPD_NO_MEMORY: return "out of memory";
    default: return code < 0 ? "unknown error" : "no error";
    }
}

static int is_buffer(const void *start, int64_t count)
{
    return count == 0 || (count > 0 && start && (uintptr_t)start % _Alignof(double) == 0);
}

static int is_state(const void *state, int64_t kind)
{
    return is_buffer(state, 1) && ((const state_t *)state)->kind == kind;
}

static int is_sample(double value) { return fabs(value) < 1e100; }

/* The result of a kernel that may have allocated, or else why it failed on `x`. */
static int64_t counted(int failed, const int64_t *result, const double *x, int64_t n)
{
    if (PRIVATE(release)())
        return FASTCPD_NO_MEMORY;
    for (int64_t t = 0; failed && t < n; t++)
        if (!is_sample(x[t]))
            return FASTCPD_BAD_SAMPLE;
    return failed ? FASTCPD_BAD_ARGUMENT : *result;
}

#define COUNT(name, x, n, out, capacity, ...)                                                     \
    int64_t count;                                                                                \
    if (!is_buffer(x, n) || !is_buffer(out, capacity))                                            \
        return FASTCPD_BAD_ARGUMENT;                                                              \
    return counted(FAILS(count, name, x, n, __VA_ARGS__, out, capacity), &count, x, n)

#define MEASURE(name, x, n, ...)                                                                  \
    double value;                                                                                 \
    int failed = !is_buffer(x, n) || FAILS(value, name, x, n, __VA_ARGS__);                       \
    return PRIVATE(release)() || failed ? NAN : value

int64_t fastcpd_level_shifts(const double *x, int64_t n, double alpha, int64_t *out,
                             int64_t capacity)
{
    COUNT(level_shifts, x, n, out, capacity, alpha);
}

int64_t fastcpd_steps_and_bends(const double *x, int64_t n, double alpha, int64_t period,
                                fastcpd_change *out, int64_t capacity)
{
    COUNT(steps_and_bends, x, n, out, capacity, alpha, period);
}

int64_t fastcpd_pattern_codes(const double *x, int64_t n, int order, int delay, int64_t *out,
                              int64_t capacity)
{
    COUNT(pattern_codes, x, n, out, capacity, order, delay);
}

double fastcpd_permutation_entropy(const double *x, int64_t n, int order, int delay)
{
    MEASURE(permutation_entropy, x, n, order, delay);
}

double fastcpd_haar_tsallis_entropy(const double *x, int64_t n, double q)
{
    MEASURE(haar_tsallis_entropy, x, n, q);
}

double fastcpd_local_power(double theta, double critical_value)
{
    double power;
    return FAILS(power, local_power, theta, critical_value) ? NAN : power;
}

/* The size in bytes of a state of so many cells. Marks it as one, if they fitted. */
static int64_t sealed(state_t *state, int64_t bytes, int64_t kind, int64_t cells)
{
    int64_t needed = cells * (int64_t)sizeof(double) + (int64_t)sizeof(state_t);
    if (cells < 0 || !state)
        return cells < 0 ? cells : needed;
    if (bytes < needed)
        return FASTCPD_NO_ROOM;
    state->kind = kind;
    return needed;
}

#define FILL(name, kind, x, n, ...)                                                               \
    state_t *made = state;                                                                        \
    if (!is_buffer(x, n) || !is_buffer(state, state != NULL))                                     \
        return FASTCPD_BAD_ARGUMENT;                                                              \
    int64_t cells, spare = bytes > (int64_t)sizeof(state_t) ? bytes - sizeof(state_t) : 0;        \
    int failed = FAILS(cells, name, __VA_ARGS__, made ? made->shape : NULL,                       \
                       made ? made->cells : NULL, made ? spare / sizeof(double) : 0);             \
    return sealed(made, bytes, kind, counted(failed, &cells, x, n))

int64_t fastcpd_monitor_state(const double *training, int64_t n, double run_length, void *state,
                              int64_t bytes)
{
    FILL(monitor_state, MONITOR, training, n, training, n, run_length);
}

int64_t fastcpd_ordinal_state(int order, int delay, int window, void *state, int64_t bytes)
{
    FILL(ordinal_state, ORDINAL, NULL, 0, order, delay, window);
}

int64_t fastcpd_wavelet_state(int window, double q, void *state, int64_t bytes)
{
    FILL(wavelet_state, WAVELET, NULL, 0, window, q);
}

int64_t fastcpd_charn_state(int order, void *state, int64_t bytes)
{
    FILL(charn_state, CHARN, NULL, 0, order);
}

#define PARTS(state) ((state_t *)state)->shape, ((state_t *)state)->cells

int64_t fastcpd_monitor_update(void *state, double value)
{
    int64_t kind;
    if (!is_state(state, MONITOR))
        return FASTCPD_BAD_ARGUMENT;
    return FAILS(kind, monitor_update, PARTS(state), value) ? FASTCPD_BAD_SAMPLE : kind;
}

int64_t fastcpd_monitor_changepoint(const void *state)
{
    int64_t position;
    int failed = !is_state(state, MONITOR) || FAILS(position, monitor_changepoint, PARTS(state));
    return failed ? FASTCPD_BAD_ARGUMENT : position;
}

#define READ(name, kind, is_sound, ...)                                                           \
    double result;                                                                                \
    int failed = !is_state(state, kind) || !is_sound;                                             \
    return failed || FAILS(result, name, PARTS(state), __VA_ARGS__) ? NAN : result

double fastcpd_ordinal_update(void *state, double value)
{
    state_t *both = state; /* Whole numbers, and then the latest samples. */
    READ(ordinal_update, ORDINAL, is_sample(value), both->cells + both->shape[0], value);
}

double fastcpd_wavelet_update(void *state, double value)
{
    READ(wavelet_update, WAVELET, is_sample(value), value);
}

double fastcpd_charn_update(void *state, double value)
{
    READ(charn_update, CHARN, is_sample(value), value);
}

double fastcpd_charn_estimates(void *state, double *out, int64_t capacity)
{
    READ(charn_estimates, CHARN, is_buffer(out, capacity), out, capacity);
}
