/* The exported example as two functions, or with PLAIN the step of a robot that has no winches. */
#include "controller.h"

#ifdef PLAIN
static tda_state state;
static tda_real tension[TDA_CABLES];

int begin(const struct sample *first)
{
    (void)first;
    tda_init(&state);
    return 1;
}

int period(const struct sample *now)
{
    return TDA_OK(tda_step(&state, now->pose, now->velocity, now->acceleration, 0, tension));
}
#else
#define main example
#include "tda_example.c"

static struct controller controller;

int begin(const struct sample *first) { return start_drives(&controller, first->angle, first->tension, NULL) == APPLY; }

int period(const struct sample *now)
{
    return drive(&controller, now->angle, now->speed, now->pose, now->velocity, now->acceleration, NULL) == APPLY &&
        controller.fit == TDA_FIT_FOUND;
}
#endif
