/* The top of a compiled snippet's file, which goes on to define `epiox_snippet()`, with a macro for
   each of the model's variables. */

#include "epiox-helpers.h"
#include "epiox-particle.h"

/* C would otherwise guess that an unknown function gives an int. */
#pragma GCC diagnostic error "-Wimplicit-function-declaration"

/* Each pass of a loop is counted, so that Ctrl-C ends an endless one. Only R's own thread may
   look for it, which rules out code that is built for OpenMP. */
#ifndef _OPENMP
static unsigned epiox_passes;

static inline int epiox_pass(void) {
  if (++epiox_passes % 65536 == 0) R_CheckUserInterrupt();
  return 0;
}

#define while(...) while (epiox_pass(), (__VA_ARGS__))
#define for(...) for (__VA_ARGS__) if (epiox_pass()) {} else
#define goto if (epiox_pass()) {} else goto
#endif
