/* The Laval QP on DAQP, with the slack eliminated. Forming H and f is not timed.
 * KEEP is 0 to set up anew in each call, 1 to keep the workspace, and 2 to start from the last active set too. */
#include "api.h"
#include "contender.h"
#include "utils.h"

static double H[CABLES * CABLES], f[CABLES], lower[CABLES], upper[CABLES], multipliers[CABLES];
static int sense[CABLES], is_cold;
static DAQPProblem problem = {.n = CABLES, .m = CABLES, .ms = CABLES, .H = H, .f = f, .bupper = upper, .blower = lower, .sense = sense};
static DAQPSettings settings;
static DAQPWorkspace workspace;

void contender_reset(void)
{
    daqp_default_settings(&settings);
    is_cold = 1;
}

void contender_prepare(const double *W, const double *w)
{
    for (int i = 0; i < CABLES; ++i) {
        lower[i] = LOWER, upper[i] = UPPER, sense[i] = 0;
        f[i] = -(LOWER + UPPER) / 2;
        for (int k = 0; k < DOF; ++k) f[i] -= SLACK_WEIGHT * W[k * CABLES + i] * w[k];
        for (int j = 0; j < CABLES; ++j) {
            H[i * CABLES + j] = i == j;
            for (int k = 0; k < DOF; ++k) H[i * CABLES + j] += SLACK_WEIGHT * W[k * CABLES + i] * W[k * CABLES + j];
        }
    }
    if (KEEP && !workspace.settings) {
        workspace.settings = &settings;
        setup_daqp(&problem, &workspace, NULL);
    }
}

int contender_solve(const double *W, const double *w, double *tension)
{
    DAQPResult result = {.x = tension, .lam = multipliers};
    if (KEEP) {
        const int changed = DAQP_UPDATE_Rinv | DAQP_UPDATE_v | (KEEP == 1 || is_cold ? DAQP_UPDATE_sense : 0);
        if (daqp_update_ldp(changed | DAQP_UPDATE_unconstrained, &workspace, &problem) < 0) return -1;
        daqp_solve(&result, &workspace);
        is_cold = 0;
    } else {
        daqp_quadprog(&result, &problem, &settings);
    }
    return result.exitflag > 0 ? result.iter : -1;
}
