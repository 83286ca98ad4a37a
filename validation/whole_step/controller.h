#include "tda.h"

struct sample {
    tda_real pose[TDA_DOF], velocity[TDA_DOF], acceleration[TDA_DOF], angle[TDA_CABLES], speed[TDA_CABLES], tension[TDA_CABLES];
};

/* Each returns whether all is well. */
int begin(const struct sample *first);
int period(const struct sample *now);
