/* Runs one compiled snippet on each particle of a block, and turns its faults into R errors.
   This is a file of its own so that the system's headers take no names from the model. */

#define R_NO_REMAP
#include <R.h>
#include <stdint.h>
#include <string.h>
#include "epiox-particle.h"

/* The checks that `-fsanitize` compiles into the snippet call these. */
typedef struct { const char *file; uint32_t line, column; } place;

static void refuse(const place *at, const char *what) {
  int in_globals = strcmp(at->file, "globals") == 0;
  if (!in_globals && strcmp(at->file, "snippet") != 0) Rf_error("%s, in a function's call.", what);
  Rf_error("%s, in line %d%s.", what, (int) at->line, in_globals ? " of `globals`" : "");
}

void __ubsan_handle_out_of_bounds_abort(void *at, void *index) {
  refuse(at, "An index is out of range");
}

void __ubsan_handle_type_mismatch_v1_abort(void *at, void *address) {
  refuse(at, "An index is out of range");
}

void __ubsan_handle_divrem_overflow_abort(void *at, void *left, void *right) {
  refuse(at, "An integer is divided by zero");
}

enum { OUT, STATES, PARAMS, COVARS, OBS, BLOCKS };

typedef struct {
  SEXP blocks[BLOCKS], times, extra, rows, userdata;
} job;

#if defined(_WIN32) || defined(_OPENMP)

static double *room_for(int block, size_t count) { return (double *) R_alloc(count + 1, 8); }

#else

#define CATCHES_FAULTS
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>

/* A multiple of any page's size. */
#define PAGES ((size_t) 1 << 16)

/* Room that ends where a closed page starts, so that running past the variables is a fault. */
static double *room_for(int block, size_t count) {
  static struct { char *start; size_t bytes; } rooms[BLOCKS];
  size_t bytes = (count * sizeof(double) / PAGES + 1) * PAGES;
  if (rooms[block].bytes < bytes) {
    char *all = mmap(NULL, bytes + 2 * PAGES, PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (all == MAP_FAILED || mprotect(all + PAGES, bytes, PROT_READ | PROT_WRITE) != 0) {
      Rf_error("There is no memory for the model's variables.");
    }
    rooms[block].start = all + PAGES;
    rooms[block].bytes = bytes;
  }
  return (double *) (rooms[block].start + rooms[block].bytes) - count;
}

#endif

static SEXP run_particles(void *data) {
  job *work = data;
  R_xlen_t n = Rf_xlength(work->times);
  size_t counts[BLOCKS];
  double *own[BLOCKS];
  for (int b = 0; b < BLOCKS; b++) {
    counts[b] = n > 0 ? Rf_xlength(work->blocks[b]) / n : 0;
    own[b] = room_for(b, counts[b]);
  }
  epiox_particle particle = {
    own[OUT], own[STATES], own[PARAMS], own[COVARS], own[OBS],
    INTEGER(work->rows), 0, 0, work->userdata
  };
  for (R_xlen_t k = 0; k < n; k++) {
    for (int b = 0; b < BLOCKS; b++) {
      if (counts[b] > 0) memcpy(own[b], REAL(work->blocks[b]) + k * counts[b], counts[b] * 8);
    }
    particle.epiox_time = REAL(work->times)[k];
    particle.epiox_extra = REAL(work->extra)[Rf_xlength(work->extra) == n ? k : 0];
    epiox_snippet(&particle);
    if (counts[OUT] > 0) {
      memcpy(REAL(work->blocks[OUT]) + k * counts[OUT], own[OUT], counts[OUT] * 8);
    }
    if (k % 16 == 0) R_CheckUserInterrupt();
  }
  return R_NilValue;
}

#ifdef CATCHES_FAULTS

static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP};
enum { FAULTS = sizeof faults / sizeof *faults };
static sigjmp_buf way_out;
static volatile uintptr_t fault_address;

static void on_fault(int fault, siginfo_t *info, void *context) {
  fault_address = (uintptr_t) info->si_addr;
  siglongjmp(way_out, fault);
}

static void restore_handlers(void *before) {
  for (int k = 0; k < FAULTS; k++) sigaction(faults[k], (struct sigaction *) before + k, NULL);
}

static SEXP run_or_explain(void *work) {
  switch (sigsetjmp(way_out, 1)) {
  case 0:
    return run_particles(work);
  case SIGFPE:
    Rf_error("An integer is divided by zero, or the quotient does not fit.");
  default:
    /* The stack lies just below this frame, and other memory far below it. */
    if ((uintptr_t) &work - fault_address < (uintptr_t) 100 << 20) {
      Rf_error("The stack has run out. Declare a large array `static`, and bound any recursion.");
    }
    Rf_error("An index is out of range, or a pointer is not valid. If the snippet wrote through "
             "it, save your work and start R again.");
  }
}

static void run(job *work) {
  struct sigaction own, before[FAULTS];
  memset(&own, 0, sizeof own);
  own.sa_sigaction = on_fault;
  /* R has set aside a stack for signals. */
  own.sa_flags = SA_SIGINFO | SA_ONSTACK;
  for (int k = 0; k < FAULTS; k++) sigaction(faults[k], &own, before + k);
  R_ExecWithCleanup(run_or_explain, work, restore_handlers, before);
}

#else

static void run(job *work) { run_particles(work); }

#endif

/* `start` holds the outputs' values before the snippet runs. */
SEXP epiox_run(SEXP start, SEXP states, SEXP params, SEXP covars, SEXP obs, SEXP times, SEXP extra,
               SEXP rows, SEXP userdata) {
  SEXP out = PROTECT(Rf_duplicate(start));
  job work = {{out, states, params, covars, obs}, times, extra, rows, userdata};
  GetRNGstate();
  run(&work);
  PutRNGstate();
  UNPROTECT(1);
  return out;
}
