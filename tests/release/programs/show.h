/* How the programs for a rate-limited export print. */
#include <math.h>
#include <stdio.h>

#include "tda.h"

static tda_state state;
static tda_real tension[TDA_CABLES];

static void show(const char *name, const tda_real *values, size_t count)
{
    size_t k;
    printf("%s:", name);
    for (k = 0; k < count; ++k) printf(" %.12g", (double)values[k]);
    printf("\n");
}

#define ARRAY(values) show(#values, values, sizeof values / sizeof *values)
#define NUMBER(value) show(#value, &value, 1)

/* The tensions are always shown, since the safeguards say what they are where there is no answer. */
static void answer(const char *name, int status)
{
    const tda_result *result = &state.result;
    printf("%s: %d %d %d\n", name, status, TDA_OK(status), state.iterations <= state.max_iterations);
    ARRAY(tension);
    NUMBER(result->limited);
    if (!TDA_OK(status) && status != TDA_EXCESSIVE_ERROR) return;
    ARRAY(result->tension);
    ARRAY(result->wrench_error);
    ARRAY(result->margins);
    NUMBER(result->mu);
}
