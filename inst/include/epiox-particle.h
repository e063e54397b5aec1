/* What a compiled snippet is given. `src/foreign.c` declares the same. */

#include <Rinternals.h>

/* One particle. Its members are prefixed because a model's names become macros. */
typedef struct {
  double *epiox_out;
  const double *epiox_states, *epiox_params, *epiox_covars, *epiox_obs;
  /* Where each named variable is stored, so that one build serves every order of storage. */
  const int *epiox_rows;
  double epiox_time, epiox_extra;
  SEXP epiox_data;
} epiox_particle;

void epiox_snippet(const epiox_particle *);
