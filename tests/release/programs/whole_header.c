/* Uses every public macro, type, field and function of the released header, for ntnu-mobile with a power limit. */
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

/* The tensions of a sample that is not ok are no answer, and are not shown. */
static void answer(const char *name, int status)
{
    const tda_result *result = &state.result;
    printf("%s: %d %d %d\n", name, status, TDA_OK(status), state.iterations <= state.max_iterations);
    if (!TDA_OK(status)) return;
    ARRAY(tension);
    ARRAY(result->tension);
    ARRAY(result->wrench_error);
    ARRAY(result->margins);
    NUMBER(result->mu);
}

int main(void)
{
    /* These lines compile only while each function has its released type. */
    typedef const tda_real *in;
    void (*const init)(tda_state *) = tda_init;
    void (*const reset)(tda_state *) = tda_reset;
    int (*const solve)(tda_state *, in, in, tda_real *) = tda_solve;
    int (*const step)(tda_state *, in, in, in, in, tda_real *) = tda_step;
    void (*const wrench_matrix)(in, in, tda_real *) = tda_wrench_matrix;
    void (*const required_wrench)(in, in, in, in, tda_real *) = tda_required_wrench;
    void (*const cable_lengths)(in, in, tda_real *) = tda_cable_lengths;
    void (*const cable_speeds)(in, in, in, in, tda_real *) = tda_cable_speeds;
    int *const cap = &state.max_iterations, *const used = &state.iterations;

    const enum tda_status statuses[] = {TDA_EXACT, TDA_APPROXIMATE, TDA_OUT_OF_LIMITS, TDA_INFEASIBLE,
        TDA_MAX_ITERATIONS, TDA_NUMERICAL_ERROR, TDA_BAD_INPUT};
    const tda_real pose[TDA_DOF] = {0.02, -0.03, 0.08, -0.05, 0.06, 0.04};
    const tda_real velocity[TDA_DOF] = {0.3, 0.1, -0.2, 0.1, 0.2, -0.1};
    const tda_real acceleration[TDA_DOF] = {0.5, -0.4, 0.3, 0.2, -0.1, 0.6};
    const tda_real external[TDA_DOF] = {12, -1, 2, 0.1, 0, -0.1};
    tda_real W[TDA_DOF * TDA_CABLES], w[TDA_DOF], length[TDA_CABLES], speed[TDA_CABLES];
    tda_real anchors[3 * TDA_CABLES], drift[3 * TDA_CABLES];
    tda_parameters *const p = &state.parameters;
    int k;

    printf("sizes: %d %d %d %d\nstatuses:", TDA_DOF, TDA_CABLES, TDA_MARGINS, (int)sizeof(tda_real));
    for (k = 0; k < 7; ++k) printf(" %d %d", (int)statuses[k], TDA_OK(statuses[k]));
    init(&state);
    printf("\ncap: %d\n", *cap);
    ARRAY(p->lower);
    ARRAY(p->upper);
    ARRAY(p->active);
    ARRAY(p->lower_weight);
    ARRAY(p->upper_weight);
    NUMBER(p->delta);
    NUMBER(p->force_scale);
    NUMBER(p->gamma);
    NUMBER(p->eta);
    ARRAY(p->wrench_weights);
    NUMBER(p->no_slip_weight);
    ARRAY(p->no_slip_mass);
    ARRAY(p->no_slip_friction);
    NUMBER(p->power_limit_weight);
    NUMBER(p->power_limit_max_power);
    ARRAY(p->power_limit_speed);
    NUMBER(p->power_limit_regeneration);
    ARRAY(p->power_limit_loss);
    NUMBER(p->power_limit_smoothing);

    for (k = 0; k < 3 * TDA_CABLES; ++k) {
        anchors[k] = (tda_real)((k * 7 % 11 - 5) / 8.0);
        drift[k] = (tda_real)((k % 5 - 2) / 16.0);
    }
    wrench_matrix(pose, anchors, W);
    required_wrench(pose, velocity, acceleration, external, w);
    cable_lengths(pose, anchors, length);
    cable_speeds(pose, velocity, anchors, drift, speed);
    ARRAY(W), ARRAY(w), ARRAY(length), ARRAY(speed);
    wrench_matrix(pose, NULL, W);
    required_wrench(pose, velocity, acceleration, NULL, w);
    cable_lengths(pose, NULL, length);
    cable_speeds(pose, velocity, NULL, NULL, p->power_limit_speed);
    ARRAY(W), ARRAY(w), ARRAY(length), ARRAY(p->power_limit_speed);

    answer("solve", solve(&state, W, w, tension));
    printf("iterated: %d\n", *used > 0);
    answer("step", step(&state, pose, velocity, acceleration, NULL, tension));
    answer("step with a load", step(&state, pose, velocity, acceleration, external, tension));

    p->lower[0] = 4, p->upper[4] = 20, p->lower_weight[1] = 2, p->upper_weight[2] = 3;
    p->delta = 0.25, p->force_scale = 2, p->gamma = 1000, p->eta = 0.125, p->wrench_weights[0] = 2;
    p->no_slip_weight = 2, p->no_slip_mass[1] *= 2, p->no_slip_friction[2] = 0.75;
    p->power_limit_weight = 0.5, p->power_limit_max_power = 12, p->power_limit_regeneration = 0.25;
    p->power_limit_loss[3] = 0.0078125, p->power_limit_smoothing = 0.0625;
    answer("other parameters", step(&state, pose, velocity, acceleration, external, tension));
    p->active[2] = 0;
    answer("a lost cable", solve(&state, W, w, tension));

    reset(&state);
    *cap = 1;
    answer("capped", solve(&state, W, w, tension));
    *cap = 300;
    answer("resumed", solve(&state, W, w, tension));
    p->gamma = -1;
    answer("a forbidden parameter", solve(&state, W, w, tension));
    p->gamma = 1000;
    w[0] = (tda_real)NAN;
    answer("not a number", solve(&state, W, w, tension));
    return 0;
}
