/* Uses every public macro, type, field and function of the header for ntnu-mobile with a power limit and a rate limit. */
#include "show.h"

#if !defined(TDA_H) || !defined(TDA_LAYOUT)
#error "a macro is gone"
#endif

int main(void)
{
    /* These lines compile only while each function has its released type. */
    typedef const tda_real *in;
    void (*const init)(tda_state *) = tda_init;
    void (*const reset)(tda_state *) = tda_reset;
    void (*const start)(tda_state *, in) = tda_start;
    int (*const solve)(tda_state *, in, in, tda_real *) = tda_solve;
    int (*const step)(tda_state *, in, in, in, in, tda_real *) = tda_step;
    int (*const step_moving)(tda_state *, in, in, in, in, in, in, in, tda_real *) = tda_step_moving;
    void (*const wrench_matrix)(in, in, tda_real *) = tda_wrench_matrix;
    void (*const required_wrench)(in, in, in, in, tda_real *) = tda_required_wrench;
    void (*const cable_lengths)(in, in, tda_real *) = tda_cable_lengths;
    void (*const cable_speeds)(in, in, in, in, tda_real *) = tda_cable_speeds;
    int *const cap = &state.max_iterations, *const used = &state.iterations;

    const enum tda_status statuses[] = {TDA_EXACT, TDA_APPROXIMATE, TDA_OUT_OF_LIMITS, TDA_INFEASIBLE,
        TDA_MAX_ITERATIONS, TDA_NUMERICAL_ERROR, TDA_BAD_INPUT, TDA_EXCESSIVE_ERROR};
    const tda_real pose[TDA_DOF] = {0.02, -0.03, 0.08, -0.05, 0.06, 0.04};
    const tda_real velocity[TDA_DOF] = {0.3, 0.1, -0.2, 0.1, 0.2, -0.1};
    const tda_real acceleration[TDA_DOF] = {0.5, -0.4, 0.3, 0.2, -0.1, 0.6};
    const tda_real external[TDA_DOF] = {12, -1, 2, 0.1, 0, -0.1};
    const tda_real no_pose[TDA_DOF] = {(tda_real)NAN};
    const tda_real present[TDA_CABLES] = {9, 10, 11, 12, 9, 10, 11, 12};
    tda_real W[TDA_DOF * TDA_CABLES], w[TDA_DOF], length[TDA_CABLES], speed[TDA_CABLES];
    tda_real anchors[3 * TDA_CABLES], drift[3 * TDA_CABLES];
    tda_parameters *const p = &state.parameters;
    int k;

    printf("sizes: %d %d %d %d\n", TDA_DOF, TDA_CABLES, TDA_MARGINS, (int)sizeof(tda_real));
    printf("unset: %g\nstatuses:", TDA_UNSET);
    for (k = 0; k < 8; ++k) printf(" %d %d", (int)statuses[k], TDA_OK(statuses[k]));
    init(&state);
    printf("\ncap: %d\n", *cap);
    ARRAY(p->lower), ARRAY(p->upper), ARRAY(p->active), ARRAY(p->lower_weight), ARRAY(p->upper_weight);
    NUMBER(p->delta), NUMBER(p->force_scale), NUMBER(p->gamma), NUMBER(p->eta), ARRAY(p->wrench_weights);
    NUMBER(p->no_slip_weight), ARRAY(p->no_slip_mass), ARRAY(p->no_slip_friction), NUMBER(p->no_slip_safety_factor);
    NUMBER(p->power_limit_weight), NUMBER(p->power_limit_max_power), ARRAY(p->power_limit_speed);
    NUMBER(p->power_limit_regeneration), ARRAY(p->power_limit_loss), NUMBER(p->power_limit_smoothing);
    NUMBER(p->max_error), ARRAY(p->fallback), ARRAY(p->max_rate), NUMBER(p->period);

    answer("no answer yet", step(&state, no_pose, velocity, acceleration, NULL, tension));
    reset(&state);
    for (k = 0; k < TDA_CABLES; ++k) p->fallback[k] = (tda_real)(8 + k);
    answer("the fallback", step(&state, no_pose, velocity, acceleration, NULL, tension));
    reset(&state);
    answer("a free first step", step(&state, pose, velocity, acceleration, NULL, tension));
    printf("iterated: %d\n", *used > 0);
    answer("a limited step", step(&state, pose, velocity, acceleration, external, tension));
    answer("held", step(&state, no_pose, velocity, acceleration, external, tension));
    p->period = 0.004, p->max_rate[0] = 100, p->max_rate[4] = TDA_UNSET;
    answer("other rates", step(&state, pose, velocity, acceleration, external, tension));

    start(&state, present);
    p->max_error = 0.001;
    answer("started, with an error bound", step(&state, pose, velocity, acceleration, external, tension));
    p->max_error = TDA_UNSET, p->no_slip_safety_factor = 1.125, p->active[2] = 0;
    answer("a lost cable", step(&state, pose, velocity, acceleration, NULL, tension));

    init(&state);
    wrench_matrix(pose, NULL, W);
    required_wrench(pose, velocity, acceleration, external, w);
    cable_lengths(pose, NULL, length);
    cable_speeds(pose, velocity, NULL, NULL, p->power_limit_speed);
    answer("solve", solve(&state, W, w, tension));

    for (k = 0; k < 3 * TDA_CABLES; ++k) { /* an anchor near the end of each cable's present line */
        drift[k] = (tda_real)((k % 5 - 2) / 16.0);
        anchors[k] = pose[k % 3] + W[k % 3 * TDA_CABLES + k / 3] * length[k / 3] + drift[k] / 8;
    }
    cable_speeds(pose, velocity, anchors, drift, speed);
    ARRAY(W), ARRAY(w), ARRAY(length), ARRAY(speed);
    reset(&state);
    answer("moving", step_moving(&state, pose, velocity, acceleration, NULL, anchors, drift, drift, tension));
    ARRAY(p->power_limit_speed);
    reset(&state);
    answer("not moving", step_moving(&state, pose, velocity, acceleration, external, NULL, NULL, NULL, tension));
    return 0;
}
