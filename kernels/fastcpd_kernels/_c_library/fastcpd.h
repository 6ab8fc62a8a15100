/* fastcpd: change-point kernels for C and C++. Link with -lfastcpd -lm.
 *
 * You own every buffer and state, and the library keeps no pointer to them. Any function may be
 * called from many threads at once, but a state belongs to one thread at a time.
 *
 * A function that returns a whole number returns a negative code on an error. One that returns a
 * double returns NaN. A sample that is refused leaves its state as it was.
 *
 * A state is a block of memory, aligned as malloc aligns it. Call its function with NULL to learn
 * its size in bytes, and again to fill it. It holds no pointers, so memcpy copies it. It is not a
 * format for storage: use it only with the library that filled it.
 *
 * The functions that take one sample allocate nothing. The others may call malloc, and free it
 * all before they return.
 */
#ifndef FASTCPD_H
#define FASTCPD_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
    FASTCPD_BAD_ARGUMENT = -1, /* Out of its range, NULL, or not a state of this kind. */
    FASTCPD_BAD_SAMPLE = -2,   /* NaN, an infinity, or beyond 1e100 in size. */
    FASTCPD_NO_ROOM = -3,      /* The block for a state is too small. */
    FASTCPD_NO_MEMORY = -4
};

/* What a code means, in words. The text is constant. */
const char *fastcpd_error_text(int64_t code);

/* Changes in a whole series.
 *
 * These return how many there are, and write the first `capacity` of them to `out`, which may be
 * NULL if that is 0. A position is that of the first sample after the change, counted from 0.
 * `alpha` is the chance of any change in a series that has none. They need at least 6 samples.
 */

/* Shifts of the mean, in noise that may be correlated. */
int64_t fastcpd_level_shifts(const double *x, int64_t n, double alpha, int64_t *out,
                             int64_t capacity);

typedef struct {
    int64_t position;
    int64_t is_bend;     /* 1 for a change of slope, 0 for a step. */
    double pvalue;
    int64_t first, last; /* The 95% interval of the position. */
} fastcpd_change;

/* Changes of level and of slope. `period` is the samples in a season's cycle, from 2 to n / 2, or
 * 0 for none. */
int64_t fastcpd_steps_and_bends(const double *x, int64_t n, double alpha, int64_t period,
                                fastcpd_change *out, int64_t capacity);

/* A monitor of a live stream. */

enum { FASTCPD_NO_ALARM = 0, FASTCPD_LEVEL = 1, FASTCPD_VARIANCE = 2, FASTCPD_SLOPE = 3 };

/* Fits the noise to at least 50 samples with no change, and holds to it. `run_length` is the mean
 * number of samples between false alarms, from 100 to 1e15. Returns the state's size. */
int64_t fastcpd_monitor_state(const double *training, int64_t n, double run_length, void *state,
                              int64_t bytes);

/* Takes in one sample. Returns FASTCPD_NO_ALARM, or the kind of an alarm. */
int64_t fastcpd_monitor_update(void *state, double value);

/* Where the latest change is thought to be, counted from the first training sample. */
int64_t fastcpd_monitor_changepoint(const void *state);

/* Permutation entropy. A pattern is the ranks of `order` samples that are `delay` apart. Of two
 * equal samples, the earlier is the smaller. Entropies are Shannon's, in nats. */

/* Of the whole of `x`. `order` is from 2 to 20. */
double fastcpd_permutation_entropy(const double *x, int64_t n, int order, int delay);

/* The Lehmer code of each pattern. Returns their number, n - (order - 1) * delay, and writes the
 * first `capacity` of them. */
int64_t fastcpd_pattern_codes(const double *x, int64_t n, int order, int delay, int64_t *out,
                              int64_t capacity);

/* A state for the entropy of the latest `window` samples. `order` is from 2 to 8. Returns the
 * state's size. */
int64_t fastcpd_ordinal_state(int order, int delay, int window, void *state, int64_t bytes);

/* Takes in one sample. Returns the entropy, or NaN until the window is full. */
double fastcpd_ordinal_update(void *state, double value);

/* Wavelet-Tsallis entropy of index q > 0, with the Haar wavelet. It is from 0 to 1. */

/* Of the whole of `x`, which has at least 4 samples. */
double fastcpd_haar_tsallis_entropy(const double *x, int64_t n, double q);

/* A state for the entropy of the latest `window` samples, a power of two from 4 up. Returns the
 * state's size. */
int64_t fastcpd_wavelet_state(int window, double q, void *state, int64_t bytes);

/* Takes in one sample. Returns the entropy, or NaN until the window is full. */
double fastcpd_wavelet_update(void *state, double value);

/* An autoregression with an intercept, fitted a sample at a time. */

/* A state for `order` lags; 0 fits the mean alone. Returns the state's size. */
int64_t fastcpd_charn_state(int order, void *state, int64_t bytes);

/* Takes in one sample. Returns how far it moved the fit, in standard errors; 0 until there is a
 * fit. */
double fastcpd_charn_update(void *state, double value);

/* Writes the intercept, and then a coefficient for each lag, so `capacity` must be over `order`.
 * Returns the standard deviation of the noise. It allocates nothing. */
double fastcpd_charn_estimates(void *state, double *out, int64_t capacity);

/* The power of a one-sided test against a shift of `theta` standard errors. The critical value at
 * the 5% level is 1.6449. */
double fastcpd_local_power(double theta, double critical_value);

#ifdef __cplusplus
}
#endif

#endif
