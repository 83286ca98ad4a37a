/* Written by xacta 0.1.0.
   Method: EAC(). Constraints: NoSlip, PowerLimit. Robot: ntnu-mobile.
   Input: sha256 8e83c088435bd45e8a20409e5fd97ce4fb564f5a65f48a118ab41bcd064eaa94
   SPDX-License-Identifier: MIT
   Copyright (c) 2026 The xacta contributors. You may use, change and distribute this file, also in a closed
   product, under the MIT licence. Keep this notice with it. It comes with no warranty. */

/* EAC for ntnu-mobile: one control step with all its safeguards, and a few periods that try it. */
#include <math.h>
#include <stdio.h>

#include "tda.h"

/* These numbers suit the example. Choose your own. */
static const tda_real ERROR_BOUND = 0.35; /* N and N m: the wrench error that the platform can take */
static const tda_real LARGEST_STEP = 0.35; /* N: how far a winch can change its tension in one period */
static const tda_real AT_REST[TDA_CABLES] = {10.4713, 9.8026, 12.5874, 14.785, 11.0724, 10.9058, 14.2288, 10.3712}; /* N: these hold the platform where it starts */
enum { LONGEST_HOLD = 5 }; /* periods in a row that may pass with no new answer */

enum action { APPLY, BRAKE };

/* Keep it from period to period: it holds the warm start and the last good tensions. */
struct controller {
    tda_state solver;
    tda_real command[TDA_CABLES]; /* what the winches were last told */
    int status, periods_held;
};

/* Call it before the brakes open, with the tensions that the winches have. Settings of the export are kept. */
static void start(struct controller *controller, const tda_real *measured)
{
    tda_parameters *parameters = &controller->solver.parameters;
    int i;
    tda_init(&controller->solver);
    if (parameters->max_error == TDA_UNSET) parameters->max_error = ERROR_BOUND;
    for (i = 0; i < TDA_CABLES; ++i) {
        /* The fallback is held if there is no answer, and `measured` was not finite either. */
        if (parameters->fallback[i] == TDA_UNSET) parameters->fallback[i] = AT_REST[i];
        if (parameters->max_rate[i] == TDA_UNSET) parameters->max_rate[i] = LARGEST_STEP / parameters->period;
        controller->command[i] = isfinite(measured[i]) ? measured[i] : parameters->fallback[i];
    }
    tda_start(&controller->solver, measured);
    controller->status = TDA_EXACT;
    controller->periods_held = 0;
}

static enum action action_for(struct controller *controller)
{
    switch (controller->status) {
    case TDA_EXACT:
    case TDA_APPROXIMATE: /* the wrench error is within the bound */
        controller->periods_held = 0;
        return APPLY;
    case TDA_MAX_ITERATIONS:  /* the next call goes on from where this one stopped */
    case TDA_NUMERICAL_ERROR: /* the next call starts afresh */
    case TDA_BAD_INPUT:       /* a sensor may have dropped one reading */
        /* The tensions are the last good ones, which are good for a moment. */
        return ++controller->periods_held <= LONGEST_HOLD ? APPLY : BRAKE;
    case TDA_EXCESSIVE_ERROR: /* the best effort does not hold the platform on its path */
    case TDA_INFEASIBLE:      /* no tensions do what is asked, and waiting will not change that */
    case TDA_OUT_OF_LIMITS:   /* these tensions must never reach a winch */
    default:
        return BRAKE;
    }
}

/* One control period. On APPLY, send controller->command to the winches. On BRAKE, stop, and call start() to go on.
   When a cable is lost, set controller->solver.parameters.active[i] to 0 first. */
static enum action control(struct controller *controller, const tda_real *pose, const tda_real *velocity, const tda_real *acceleration,
    const tda_real *external)
{
    tda_real tension[TDA_CABLES];
    int i;
    controller->status = tda_step(&controller->solver, pose, velocity, acceleration, external, tension);
    if (action_for(controller) == BRAKE) return BRAKE;
    /* The rate limit has kept each change within a winch's reach. solver.result.limited is 1 if it had to act. */
    for (i = 0; i < TDA_CABLES; ++i) controller->command[i] = tension[i];
    return APPLY;
}

static enum action report(const char *event, const struct controller *controller, enum action action)
{
    printf("%s: status %d, %s\n", event, controller->status, action == APPLY ? "apply" : "brake");
    return action;
}

int main(void)
{
    const tda_real pose[TDA_DOF] = {0.01978, -0.033248, 0.078129, -0.096694, 0.062654, 0.082551}; /* x, y, z, rx, ry, rz */
    const tda_real still[TDA_DOF] = {0};
    tda_real load[TDA_DOF] = {0}; /* the external wrench */
    const tda_real usual = load[0];
    struct controller controller;
    int i;

    start(&controller, AT_REST);
    if (report("at rest", &controller, control(&controller, pose, still, still, load)) == BRAKE) return 1;
    for (i = 0; i < TDA_CABLES; ++i) printf("cable %d: %.4f N\n", i, (double)controller.command[i]);

    load[0] = (tda_real)NAN;
    report("a bad reading", &controller, control(&controller, pose, still, still, load));
    load[0] = usual;
    report("a good one", &controller, control(&controller, pose, still, still, load));

    for (i = 0; i < TDA_CABLES; ++i) load[0] += 2 * controller.solver.parameters.upper[i];
    report("more than all cables can pull", &controller, control(&controller, pose, still, still, load));
    return 0;
}
/* Generated by xacta for tda. Once edited, never replaced. 50b47f4954100c0f */
