/* Prints each function's answers for the samples on stdin, a line each. It is C and C++ alike. */
#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fastcpd.h"

#define N 1500
#define SHOW(value) printf(" %.17g", (double)(value))
#define LINE(name) printf("\n%s", name)
#define MAKE(state, function, ...)                                                                \
    int64_t state##_bytes = function(__VA_ARGS__, NULL, 0);                                       \
    void *state = malloc(state##_bytes);                                                          \
    assert(function(__VA_ARGS__, state, state##_bytes - 1) == FASTCPD_NO_ROOM);                   \
    assert(function(__VA_ARGS__, state, state##_bytes) == state##_bytes)

static double x[N], spoilt[N];

static void whole_series(void)
{
    int64_t out[N];
    fastcpd_change changes[9];
    int64_t count = fastcpd_level_shifts(x, N, 0.05, out, N);
    LINE("level_shifts");
    for (int k = 0; k < count; k++)
        SHOW(out[k]);
    out[1] = -7;
    assert(fastcpd_level_shifts(x, N, 0.05, out, 1) == count && out[1] == -7);
    assert(fastcpd_level_shifts(x, N, 0.05, NULL, 0) == count);
    count = fastcpd_steps_and_bends(x, N, 0.05, 12, changes, 9);
    LINE("steps_and_bends");
    for (fastcpd_change *one = changes; one < changes + count; one++)
        SHOW(one->position), SHOW(one->is_bend), SHOW(one->pvalue), SHOW(one->first), SHOW(one->last);
    count = fastcpd_pattern_codes(x, N, 11, 2, out, N);
    LINE("pattern_codes");
    for (int k = 0; k < count; k++)
        SHOW(out[k]);
    LINE("permutation_entropy");
    for (int order = 2; order <= 10; order++)
        SHOW(fastcpd_permutation_entropy(x, N, order, 1));
    LINE("haar_tsallis_entropy"), SHOW(fastcpd_haar_tsallis_entropy(x, N, 2));
    LINE("local_power"), SHOW(fastcpd_local_power(1, 1.6449));
}

static void sample_by_sample(void)
{
    double fit[3];
    MAKE(ordinal, fastcpd_ordinal_state, 4, 2, 100);
    MAKE(wavelet, fastcpd_wavelet_state, 64, 5);
    MAKE(charn, fastcpd_charn_state, 2);
    MAKE(first, fastcpd_monitor_state, x, 300, 1e6);
    void *monitor = memcpy(malloc(first_bytes), first, first_bytes);
    free(first);
    LINE("updates");
    for (int t = 0; t < N; t++) {
        assert(isnan(fastcpd_ordinal_update(ordinal, NAN)));
        assert(isnan(fastcpd_wavelet_update(wavelet, 1e200)));
        assert(isnan(fastcpd_charn_update(charn, INFINITY)));
        SHOW(fastcpd_ordinal_update(ordinal, x[t])), SHOW(fastcpd_wavelet_update(wavelet, x[t]));
        SHOW(fastcpd_charn_update(charn, x[t]));
    }
    LINE("charn_estimates"), SHOW(fastcpd_charn_estimates(charn, fit, 3));
    SHOW(fit[0]), SHOW(fit[1]), SHOW(fit[2]);
    LINE("monitor");
    for (int t = 300; t < N; t++)
        SHOW(fastcpd_monitor_update(monitor, x[t])), SHOW(fastcpd_monitor_changepoint(monitor));
    assert(fastcpd_monitor_update(monitor, NAN) == FASTCPD_BAD_SAMPLE);
    assert(fastcpd_monitor_update(charn, 1) == FASTCPD_BAD_ARGUMENT);
    assert(isnan(fastcpd_charn_estimates(charn, fit, 2)) && isnan(fastcpd_charn_update(wavelet, 1)));
    free(ordinal), free(wavelet), free(charn), free(monitor);
}

static void *bad_arguments(void *unused)
{
    int64_t out[4], count = fastcpd_level_shifts(x, N, 0.05, NULL, 0);
    for (int round = 0; round < 200; round++) {
        assert(fastcpd_level_shifts(spoilt, N, 0.05, out, 4) == FASTCPD_BAD_SAMPLE);
        assert(fastcpd_level_shifts(x, N, 0.05, out, 4) == count);
    }
    assert(fastcpd_steps_and_bends(spoilt, N, 0.05, 0, NULL, 0) == FASTCPD_BAD_SAMPLE);
    assert(fastcpd_pattern_codes(spoilt, N, 3, 1, NULL, 0) == FASTCPD_BAD_SAMPLE);
    assert(fastcpd_monitor_state(spoilt, N, 1e4, NULL, 0) == FASTCPD_BAD_SAMPLE);
    int64_t refused[] = {
        fastcpd_level_shifts(NULL, N, 0.05, out, 4),   fastcpd_level_shifts(x, -1, 0.05, out, 4),
        fastcpd_level_shifts(x, 5, 0.05, out, 4),      fastcpd_level_shifts(x, N, NAN, out, 4),
        fastcpd_level_shifts(x, N, 0.05, NULL, 4),     fastcpd_level_shifts(x, N, 0.05, out, -1),
        fastcpd_steps_and_bends(x, N, 0.05, N, 0, 0),  fastcpd_pattern_codes(x, N, 21, 1, out, 4),
        fastcpd_monitor_state(x, 49, 1e4, NULL, 0),    fastcpd_monitor_update(NULL, 1),
        fastcpd_monitor_changepoint(NULL),             fastcpd_ordinal_state(9, 1, 99, NULL, 0),
        fastcpd_wavelet_state(100, 2, NULL, 0),        fastcpd_charn_state(-1, NULL, 0),
    };
    for (size_t k = 0; k < sizeof refused / sizeof *refused; k++)
        assert(refused[k] == FASTCPD_BAD_ARGUMENT);
    assert(fastcpd_charn_state(1 << 26, NULL, 0) == FASTCPD_NO_MEMORY);
    assert(isnan(fastcpd_permutation_entropy(spoilt, N, 3, 1)));
    assert(isnan(fastcpd_haar_tsallis_entropy(x, N, 0)) && isnan(fastcpd_ordinal_update(NULL, 1)));
    assert(strstr(fastcpd_error_text(FASTCPD_BAD_SAMPLE), "NaN"));
    return unused;
}

#ifdef __SANITIZE_ADDRESS__
const char *__asan_default_options(void) { return "allocator_may_return_null=1"; }
#endif

int main(void)
{
    pthread_t threads[4];
    assert(fread(x, sizeof *x, N, stdin) == N);
    memcpy(spoilt, x, sizeof x);
    spoilt[N - 3] = NAN;
    whole_series();
    sample_by_sample();
    for (int k = 0; k < 4; k++)
        pthread_create(&threads[k], NULL, bad_arguments, NULL);
    for (int k = 0; k < 4; k++)
        pthread_join(threads[k], NULL);
    return 0;
}
