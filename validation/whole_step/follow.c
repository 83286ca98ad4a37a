/* Follows the samples of a file. Under QEMU, it prints the instructions of the start and of each period. Elsewhere, it
   prints the mean seconds of a period in the quickest of some passes. */
#include <stdio.h>
#include <time.h>

#include "controller.h"
#ifdef CLOCK_SHIFT
#include "../cortex_m/count.h"
#endif

enum { PASSES = 30 };
static struct sample samples[SAMPLES];

int main(void)
{
    int is_well = 1;
    FILE *file = fopen("samples.bin", "rb");
    if (!file || fread(samples, sizeof samples, 1, file) != 1) return 2;
#ifdef CLOCK_SHIFT
    START_TIMER();
    for (int k = -1; k < SAMPLES; ++k) {
        unsigned instructions;
        COUNT(instructions, is_well &= k < 0 ? begin(samples) : period(samples + k));
        printf("%u\n", instructions);
    }
#else
    double least = 1;
    for (int pass = 0; pass < PASSES; ++pass) {
        struct timespec began, ended;
        is_well &= begin(samples) & period(samples);
        clock_gettime(CLOCK_MONOTONIC, &began);
        for (int k = 1; k < SAMPLES; ++k) is_well &= period(samples + k);
        clock_gettime(CLOCK_MONOTONIC, &ended);
        const double mean = ((double)(ended.tv_sec - began.tv_sec) + 1e-9 * (double)(ended.tv_nsec - began.tv_nsec)) / (SAMPLES - 1);
        if (mean < least) least = mean;
    }
    printf("%g\n", least);
#endif
    return !is_well;
}
