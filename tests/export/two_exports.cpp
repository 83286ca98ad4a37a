// Two exports, three instances, three threads. The test puts the arrays SLIP_* and LOST_* above this.
#include <cstdio>
#include <cstdlib>
#include <thread>

#include "crane.h"
#include "mobile.h"

static void slip(double *tension)
{
    mobile_state state;
    mobile_init(&state);
    state.parameters.gamma = 1e4;
    for (double &friction : state.parameters.no_slip_friction) friction = 0.5;
    for (int k = 0; k < 2000; ++k) {
        mobile_reset(&state);
        if (!MOBILE_OK(mobile_solve(&state, SLIP_W, SLIP_w, tension))) std::exit(1);
    }
}

static void lose_a_cable(double *tension, double *held)
{
    crane_state state;
    crane_init(&state);
    for (int i = 0; i < CRANE_CABLES; ++i) state.parameters.lower[i] = 100, state.parameters.upper[i] = 5000;
    crane_solve(&state, LOST_W, LOST_w, tension);
    state.parameters.active[7] = 0;
    if (!CRANE_OK(crane_solve(&state, LOST_W, LOST_w, tension))) std::exit(2);

    const crane_parameters good = state.parameters;
    double *const fields[] = {&state.parameters.gamma, &state.parameters.lower[0], &state.parameters.active[1], &state.parameters.upper[2]};
    for (double *field : fields) {
        *field = -1;
        if (crane_solve(&state, LOST_W, LOST_w, held) != CRANE_BAD_INPUT) std::exit(3);
        state.parameters = good;
    }
}

int main()
{
    double tension[4][8];
    std::thread threads[] = {std::thread(slip, tension[0]), std::thread(slip, tension[1]), std::thread(lose_a_cable, tension[2], tension[3])};
    for (std::thread &thread : threads) thread.join();
    for (auto &row : tension)
        for (double value : row) std::printf("%.17g\n", value);
}
