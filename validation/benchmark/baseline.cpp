// The algorithm of the X-ACTA paper, with k2 = k3 = 2: infeasible-start Newton on the full KKT matrix (Boyd and
// Vandenberghe, algorithm 10.2), fixed-size Eigen LU, and Armijo backtracking on the residual, down to 1e-6.
// Each stage starts from its own last answer; a second stage that has none starts from the first stage's.
#include <Eigen/Dense>
#include <cmath>

#include "contender.h"

namespace {

constexpr double DELTA = 0.1, ETA = 1e-5, TOLERANCE = 1e-6, ARMIJO = 0.01, BACKTRACK = 0.5;
constexpr int MAX_ITERATIONS = 5000;

template <int Size> using Vector = Eigen::Matrix<double, Size, 1>;
using WrenchMatrix = Eigen::Map<const Eigen::Matrix<double, DOF, CABLES, Eigen::RowMajor>>;
using Wrench = Eigen::Map<const Vector<DOF>>;

// The unknowns are the tensions, the slack (second stage only) and the multipliers.
template <bool Second> struct Stage {
    static constexpr int SIZE = CABLES + (Second ? 2 : 1) * DOF;
    const WrenchMatrix &W;
    const Wrench &w;
    double mu;

    static double slope(double margin)
    {
        if (Second || margin >= DELTA) return -1 / margin;
        const double v = 1 - margin / DELTA;
        return -(1 + v + v * v) / DELTA;
    }

    static double curvature(double margin)
    {
        if (Second || margin >= DELTA) return 1 / (margin * margin);
        return (3 - 2 * margin / DELTA) / (DELTA * DELTA);
    }

    double slack_curvature() const { return 2 * (GAMMA * mu * mu + ETA); }

    static bool defined(const Vector<SIZE> &y)
    {
        return !Second || (y.template head<CABLES>().minCoeff() > LOWER && y.template head<CABLES>().maxCoeff() < UPPER);
    }

    Vector<SIZE> residual(const Vector<SIZE> &y) const
    {
        Vector<SIZE> r;
        r.template head<CABLES>() = W.transpose() * y.template tail<DOF>();
        for (int i = 0; i < CABLES; ++i) r[i] += slope(y[i] - LOWER) - slope(UPPER - y[i]);
        r.template tail<DOF>() = W * y.template head<CABLES>() - w;
        if constexpr (Second) {
            r.template segment<DOF>(CABLES) = slack_curvature() * y.template segment<DOF>(CABLES) + mu * y.template tail<DOF>();
            r.template tail<DOF>() += mu * y.template segment<DOF>(CABLES);
        }
        return r;
    }

    int solve(Vector<SIZE> &y) const
    {
        Eigen::Matrix<double, SIZE, SIZE> kkt = Eigen::Matrix<double, SIZE, SIZE>::Zero();
        kkt.template bottomLeftCorner<DOF, CABLES>() = W;
        kkt.template topRightCorner<CABLES, DOF>() = W.transpose();
        if constexpr (Second)
            for (int j = CABLES; j < CABLES + DOF; ++j) kkt(j, j) = slack_curvature(), kkt(j, j + DOF) = kkt(j + DOF, j) = mu;

        Vector<SIZE> r = residual(y);
        for (int iteration = 0; iteration < MAX_ITERATIONS; ++iteration) {
            const double norm = r.norm();
            if (norm <= TOLERANCE) return iteration;
            for (int i = 0; i < CABLES; ++i) kkt(i, i) = curvature(y[i] - LOWER) + curvature(UPPER - y[i]);
            const Vector<SIZE> step = kkt.partialPivLu().solve(-r);
            for (double length = 1;; length *= BACKTRACK) {
                if (length < 1e-20) return -MAX_ITERATIONS;
                const Vector<SIZE> trial = y + length * step;
                if (defined(trial) && (r = residual(trial)).norm() <= (1 - ARMIJO * length) * norm) {
                    y = trial;
                    break;
                }
            }
        }
        return -MAX_ITERATIONS;
    }
};

Vector<CABLES + DOF> first;
Vector<CABLES + 2 * DOF> second;
bool second_known;

}  // namespace

void contender_reset(void)
{
    first << Vector<CABLES>::Constant((LOWER + UPPER) / 2), Vector<DOF>::Zero();
    second_known = false;
}

void contender_prepare(const double *, const double *) {}

int contender_solve(const double *matrix, const double *wrench, double *tension)
{
    const WrenchMatrix W(matrix);
    const Wrench w(wrench);
    Eigen::Map<Vector<CABLES>> answer(tension);

    int iterations = Stage<false>{W, w, 0}.solve(first);
    answer = first.head<CABLES>();
    const Vector<CABLES> clipped = answer.cwiseMax(LOWER + DELTA).cwiseMin(UPPER - DELTA);
    const double excess = (answer - clipped).array().abs().cube().sum();
    if (excess > 0) {
        if (!second_known) second << clipped, Vector<DOF>::Zero(), first.tail<DOF>();
        iterations += Stage<true>{W, w, std::tanh(excess)}.solve(second);
        answer = second.head<CABLES>();
    }
    second_known = excess > 0;
    return iterations < 0 ? -1 : iterations;
}
