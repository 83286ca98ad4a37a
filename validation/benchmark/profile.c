/* Solve the samples again and again, while a timer notes which block of the export is running. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>

static volatile sig_atomic_t running;
#define switch(block) switch (running = (block)) /* the export has one switch, which leads to the next block */
#include "tda.c"
#undef switch

#define PERIOD 50 /* µs between two looks */
#define LOOKS 40000
enum { MATRIX = TDA_DOF * TDA_CABLES };

static volatile sig_atomic_t seen[TDA_TO_STOP + 1], looks;

static void look(int signal) { (void)signal, ++seen[running], ++looks; }

/* Standard input has W and then w of each sample. The count of each block is printed, and last that of all else. */
int main(void)
{
    static _Alignas(64) tda_state state;
    static double samples[SAMPLES][MATRIX + TDA_DOF], tension[TDA_CABLES];
    if (fread(samples, sizeof samples, 1, stdin) != 1) return EXIT_FAILURE;
    tda_init(&state);
    running = TDA_TO_STOP;
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = look}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, PERIOD}, {0, PERIOD}}, NULL);
    while (looks < LOOKS)
        for (int k = 0; k < SAMPLES; ++k) {
            if (k == 0) tda_reset(&state);
            if (!TDA_OK(tda_solve(&state, samples[k], samples[k] + MATRIX, tension))) return EXIT_FAILURE;
        }
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    for (int block = 0; block <= TDA_TO_STOP; ++block) printf("%d\n", seen[block]);
}
