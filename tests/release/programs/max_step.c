/* For a solver with no robot, whose rate limit is in N a call. */
#include "show.h"

int main(void)
{
    const tda_real W[TDA_DOF * TDA_CABLES] = {-0.6, 0.8, 0, 0.8, 0.6, -1};
    const tda_real present[TDA_CABLES] = {10, 12, 8};
    tda_real w[TDA_DOF] = {1, 9};
    tda_parameters *const p = &state.parameters;

    tda_init(&state);
    ARRAY(p->max_step), ARRAY(p->power_limit_speed);
    NUMBER(p->delta);
    answer("a free first call", tda_solve(&state, W, w, tension));
    w[0] = 12;
    answer("a limited call", tda_solve(&state, W, w, tension));
    tda_start(&state, present);
    p->max_step[0] = 0.5, p->max_step[1] = TDA_UNSET;
    answer("started, with other limits", tda_solve(&state, W, w, tension));
    return 0;
}
