/* Reads numbers from stdin. Learns the noise from the first 500, and reports changes in the rest. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "fastcpd.h"

int main(void)
{
    double training[500], value;
    int64_t n = 0;
    while (n < 500 && scanf("%lf", &training[n]) == 1)
        n++;

    int64_t bytes = fastcpd_monitor_state(training, n, 1e6, NULL, 0);
    if (bytes < 0)
        return fprintf(stderr, "%s\n", fastcpd_error_text(bytes)), 1;
    void *state = malloc(bytes);
    fastcpd_monitor_state(training, n, 1e6, state, bytes);

    while (scanf("%lf", &value) == 1)
        if (fastcpd_monitor_update(state, value) > 0)
            printf("a change at %" PRId64 "\n", fastcpd_monitor_changepoint(state));
    free(state);
    return 0;
}
