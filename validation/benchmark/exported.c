/* An export of xacta, as a firmware calls it. */
#include "contender.h"
#include "tda.h"

static tda_state state;

void contender_reset(void)
{
    if (state.max_iterations == 0) tda_init(&state);
    tda_reset(&state);
}

void contender_prepare(const double *W, const double *w) {}

int contender_solve(const double *W, const double *w, double *tension)
{
    return TDA_OK(tda_solve(&state, W, w, tension)) ? state.iterations : -1;
}
