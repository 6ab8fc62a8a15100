/* A C program's side of the bargain: it knows the kernel only as a function pointer. */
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
