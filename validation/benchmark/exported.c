/* An export of xacta, as a firmware calls it. */
#include "contender.h"
#include "tda.h"

static _Alignas(64) tda_state state; /* on a cache line, as the manual advises */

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
