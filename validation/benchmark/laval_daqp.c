/* The Laval QP on DAQP, with the slack eliminated. Forming H and f is not timed; DAQP's set-up and solve are. */
#include "api.h"
#include "contender.h"

static double H[CABLES * CABLES], f[CABLES], lower[CABLES], upper[CABLES], multipliers[CABLES];
static int sense[CABLES];
static DAQPSettings settings;

void contender_reset(void) { daqp_default_settings(&settings); }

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
}

int contender_solve(const double *W, const double *w, double *tension)
{
    DAQPProblem problem = {.n = CABLES, .m = CABLES, .ms = CABLES, .H = H, .f = f, .bupper = upper, .blower = lower, .sense = sense};
    DAQPResult result = {.x = tension, .lam = multipliers};
    daqp_quadprog(&result, &problem, &settings);
    return result.exitflag > 0 ? result.iter : -1;
}
