/* A C program's side of the bargain: it knows the kernels only as function pointers. */
#include <stdint.h>

typedef double (*entropy_function)(const double *x, int64_t n, int64_t order);

/* The lowest entropy among consecutive frames of a signal. */
double lowest_entropy(entropy_function entropy, const double *x, int64_t n, int64_t frame)
{
    double lowest = entropy(x, frame, 4);
    for (int64_t start = frame; start + frame <= n; start += frame) {
        double value = entropy(x + start, frame, 4);
        if (value < lowest)
            lowest = value;
    }
    return lowest;
}

typedef int64_t (*shifts_function)(const double *x, int64_t n, double alpha, int64_t *places,
                                   int64_t room);

/* Where the mean of a signal last shifted: 0 if it never did, and -1 for bad input or too many. */
int64_t last_shift(shifts_function level_shifts, const double *x, int64_t n)
{
    int64_t places[64];
    int64_t count = level_shifts(x, n, 0.01, places, 64);
    if (count <= 0)
        return count;
    return count <= 64 ? places[count - 1] : -1;
}
