/* A solver to be checked: the closed form, tension = middle + W^T (W W^T)^-1 (w - W middle).
 * It works on any robot with up to six degrees of freedom, and gives up where a tension would break a limit. */

/* W is row-major, n by m. Returns 0 if `tension` holds an answer. */
int closed_form(int n, int m, const double *W, const double *w, const double *lower, const double *upper,
                double *tension)
{
    double system[6][7] = {{0}}; /* W W^T, and beside it w - W middle */
    for (int i = 0; i < n; i++) {
        system[i][n] = w[i];
        for (int k = 0; k < m; k++) {
            system[i][n] -= W[i * m + k] * (lower[k] + upper[k]) / 2;
            for (int j = 0; j < n; j++)
                system[i][j] += W[i * m + k] * W[j * m + k];
        }
    }
    for (int pivot = 0; pivot < n; pivot++) { /* Gauss-Jordan elimination */
        if (system[pivot][pivot] < 1e-12)
            return 1;
        for (int i = 0; i < n; i++) {
            double factor = i == pivot ? 0 : system[i][pivot] / system[pivot][pivot];
            for (int j = 0; j <= n; j++)
                system[i][j] -= factor * system[pivot][j];
        }
    }
    for (int k = 0; k < m; k++) {
        tension[k] = (lower[k] + upper[k]) / 2;
        for (int i = 0; i < n; i++)
            tension[k] += W[i * m + k] * system[i][n] / system[i][i];
        if (tension[k] < lower[k] || tension[k] > upper[k])
            return 1;
    }
    return 0;
}
