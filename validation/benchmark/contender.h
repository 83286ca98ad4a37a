/* What the timing loop asks of a solver. Its tuning is compiled in. */
#ifdef __cplusplus
extern "C" {
#endif
void contender_reset(void);
void contender_prepare(const double *W, const double *w);               /* not timed */
int contender_solve(const double *W, const double *w, double *tension); /* returns the iterations, or -1 on failure */
#ifdef __cplusplus
}
#endif
