/* Runs a component that is an R function or a compiled snippet on each particle of a block.

   R leaves an error by a long jump, which must not cross the engine's frames. So a jump is halted
   here, the engine returns a failure, and R then resumes the jump. */

#define R_NO_REMAP
#include <R.h>
#include <Rinternals.h>
#include <setjmp.h>
#include <stdint.h>
#include <string.h>

enum { STATES, PARAMS, COVARS, OBS, TIME, EXTRA, INPUTS };

/* As `rust/src/pomp/foreign.rs` declares it. */
typedef struct {
  size_t particles, events, width;
  const double *inputs[INPUTS];
  size_t heights[INPUTS], strides[INPUTS];
  double *outputs;
} block;

/* As `inst/include/epiox-particle.h` declares it. */
typedef struct {
  double *out;
  const double *states, *params, *covars, *obs;
  const int *rows;
  double time, extra;
  SEXP data;
} particle;

/* The elements of the lists that `c_planner()` and `foreign_r()` make. */
enum { ROUTINE, ROWS, ORDERS, USERDATA, CATCHES_FAULTS };
enum { CALL, HOME, PLACES, EXTRA_TYPE, OUTPUTS, SHAPE, TIDY };
enum { ONE_NUMBER, ALL_NAMED, SOME_NAMED, SQUARE };

#ifdef _WIN32
#define sigjmp_buf jmp_buf
#define sigsetjmp(place, mask) setjmp(place)
#define siglongjmp longjmp
#endif

typedef struct job {
  SEXP plan;
  const block *block;
  size_t at;
  int catches_faults;
  sigjmp_buf on_fault;
} job;

static job *volatile running;

static const double *input(const job *work, int which) {
  return work->block->inputs[which] + work->at * work->block->strides[which];
}

static double extra(const job *work, size_t event) {
  return work->block->events > 0 ? (double) event + 1 : *input(work, EXTRA);
}

static void need(int holds) {
  if (!holds) Rf_error("The component was prepared for another model.");
}

/* Reading and storing R's generator takes as long as ten draws, so it is kept between calls. */
static int holds_generator;

void epiox_pause(void) {
  if (holds_generator) PutRNGstate();
  holds_generator = 0;
}

#ifdef _WIN32

static double *room_for(int which, size_t count) { return (double *) R_alloc(count + 1, 8); }
static void watch_faults(int watch) {}
static void explain_fault(int fault) {}
#define SAVES_MASK 0

#else

#include <signal.h>
#include <sys/mman.h>

/* A multiple of any page's size. */
#define PAGES ((size_t) 1 << 16)

/* Room that ends where a closed page starts, so that running past the variables is a fault. */
static double *room_for(int which, size_t count) {
  static struct { char *start; size_t bytes; } rooms[TIME + 1];
  size_t bytes = (count * sizeof(double) / PAGES + 1) * PAGES;
  if (rooms[which].bytes < bytes) {
    char *all = mmap(NULL, bytes + 2 * PAGES, PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (all == MAP_FAILED || mprotect(all + PAGES, bytes, PROT_READ | PROT_WRITE) != 0) {
      Rf_error("There is no memory for the model's variables.");
    }
    rooms[which].start = all + PAGES;
    rooms[which].bytes = bytes;
  }
  return (double *) (rooms[which].start + rooms[which].bytes) - count;
}

/* Saving the mask is a call of the system. Elsewhere than on Linux it leaves the signal's stack. */
#ifdef __linux__
#define SAVES_MASK 0
#else
#define SAVES_MASK 1
#endif

static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP};
static volatile uintptr_t fault_address;
static void on_fault(int fault, siginfo_t *info, void *context);

static void watch_faults(int watch) {
  enum { FAULTS = sizeof faults / sizeof *faults };
  static struct sigaction own, before[FAULTS];
  static volatile int is_watching;
  if (watch == is_watching) return;
  own.sa_sigaction = on_fault;
  /* R has set aside a stack for signals. */
  own.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER;
  for (int k = 0; k < FAULTS; k++) {
    sigaction(faults[k], watch ? &own : before + k, watch ? before + k : NULL);
  }
  is_watching = watch;
}

static void on_fault(int fault, siginfo_t *info, void *context) {
  fault_address = (uintptr_t) info->si_addr;
  if (running && running->catches_faults) siglongjmp(running->on_fault, fault);
  /* It is not a snippet's. It recurs, and then goes to R. */
  watch_faults(0);
}

static void explain_fault(int fault) {
  if (fault == SIGFPE) Rf_error("An integer is divided by zero, or the quotient does not fit.");
  /* The stack lies just below this frame, and other memory far below it. */
  if ((uintptr_t) &fault - fault_address < (uintptr_t) 100 << 20) {
    Rf_error("The stack has run out. Declare a large array `static`, and bound any recursion.");
  }
  Rf_error("An index is out of range, or a pointer is not valid. If the snippet wrote through it, "
           "save your work and start R again.");
}

#endif

/* A snippet meets each group of variables in an order of its own. The outputs take TIME's place. */
static void run_snippet(job *work) {
  const block *all = work->block;
  SEXP plan = work->plan, orders = VECTOR_ELT(plan, ORDERS);
  typedef void (*routine)(const particle *);
  routine snippet = (routine) R_ExternalPtrAddrFn(VECTOR_ELT(plan, ROUTINE));
  const int *order[TIME + 1];
  double *own[TIME + 1];
  for (int which = 0; which <= TIME; which++) {
    size_t count = which == TIME ? all->width : all->heights[which];
    SEXP rows = VECTOR_ELT(orders, which);
    need((size_t) XLENGTH(rows) == count);
    order[which] = INTEGER(rows);
    own[which] = room_for(which, count);
  }
  particle one = {
    own[TIME], own[STATES], own[PARAMS], own[COVARS], own[OBS], INTEGER(VECTOR_ELT(plan, ROWS)),
    0, 0, VECTOR_ELT(plan, USERDATA)
  };
  double *out = all->outputs;
  for (work->at = 0; work->at < all->particles; work->at++) {
    for (int which = 0; which < TIME; which++) {
      if (work->at > 0 && all->strides[which] == 0) continue;
      const double *values = input(work, which);
      for (size_t k = 0; k < all->heights[which]; k++) own[which][k] = values[order[which][k]];
    }
    one.time = *input(work, TIME);
    for (size_t event = 0; event == 0 || event < all->events; event++, out += all->width) {
      one.extra = extra(work, event);
      for (size_t k = 0; k < all->width; k++) one.out[k] = out[order[TIME][k]];
      snippet(&one);
      for (size_t k = 0; k < all->width; k++) out[order[TIME][k]] = one.out[k];
    }
    if (work->at % 64 == 63) R_CheckUserInterrupt();
  }
}

static SEXP run_compiled(void *data) {
  job *work = data;
  const void *mark = vmaxget();
  if (!holds_generator) GetRNGstate();
  holds_generator = 1;
  watch_faults(1);
  int fault = sigsetjmp(work->on_fault, SAVES_MASK);
  work->catches_faults = !fault && LOGICAL(VECTOR_ELT(work->plan, CATCHES_FAULTS))[0];
  if (fault) explain_fault(fault);
  run_snippet(work);
  work->catches_faults = 0;
  vmaxset(mark);
  return R_NilValue;
}

/* The place of a name, or -1. R keeps one copy of each string, and `guess` is mostly right. */
static R_xlen_t find(SEXP name, SEXP names, R_xlen_t guess) {
  R_xlen_t count = XLENGTH(names);
  if (guess >= 0 && guess < count && STRING_ELT(names, guess) == name) return guess;
  for (R_xlen_t k = 0; k < count; k++) {
    if (STRING_ELT(names, k) == name) return k;
  }
  return -1;
}

static int are_same(SEXP names, SEXP outputs) {
  int same = TYPEOF(names) == STRSXP && XLENGTH(names) == XLENGTH(outputs);
  for (R_xlen_t k = 0; same && k < XLENGTH(names); k++) {
    same = STRING_ELT(names, k) == STRING_ELT(outputs, k);
  }
  return same;
}

/* Stores a result that is plainly right. `found` holds where each name lay in the last one. */
static int store(SEXP value, int shape, SEXP outputs, R_xlen_t *found, double *out, size_t width) {
  if (TYPEOF(value) != REALSXP || Rf_isObject(value)) return 0;
  const double *numbers = REAL(value);
  size_t count = XLENGTH(value);
  if (shape == SQUARE) {
    SEXP labels = Rf_getAttrib(value, R_DimNamesSymbol);
    if (Rf_length(labels) != 2 || !are_same(VECTOR_ELT(labels, 0), outputs)) return 0;
    if (!Rf_isNull(VECTOR_ELT(labels, 1)) && !are_same(VECTOR_ELT(labels, 1), outputs)) return 0;
  }
  if (shape == ONE_NUMBER || shape == SQUARE) {
    if (count == width) memcpy(out, numbers, width * sizeof *out);
    return count == width;
  }
  SEXP names = Rf_getAttrib(value, R_NamesSymbol);
  if (TYPEOF(names) != STRSXP || (shape == SOME_NAMED && (count == 0 || count > width))) return 0;
  SEXP wanted = shape == ALL_NAMED ? outputs : names, among = shape == ALL_NAMED ? names : outputs;
  for (R_xlen_t k = 0; k < XLENGTH(wanted); k++) {
    if ((found[k] = find(STRING_ELT(wanted, k), among, found[k])) < 0) return 0;
    if (shape == ALL_NAMED) out[k] = numbers[found[k]]; else out[found[k]] = numbers[k];
  }
  return 1;
}

/* `PLACES` holds the input and the row of each of the call's first arguments. */
static void set_arguments(const job *work, SEXP call, size_t event) {
  SEXP places = VECTOR_ELT(work->plan, PLACES), cell = CDR(call);
  const int *place = INTEGER(places), *end = place + XLENGTH(places);
  for (; place < end; place += 2, cell = CDR(cell)) {
    int which = place[0];
    if (which == EXTRA) {
      int type = INTEGER(VECTOR_ELT(work->plan, EXTRA_TYPE))[0];
      double value = extra(work, event);
      SETCAR(cell, type == 0 ? Rf_ScalarReal(value)
                   : type == 1 ? Rf_ScalarInteger((int) value) : Rf_ScalarLogical(value != 0));
    } else if (event == 0 && (work->at == 0 || work->block->strides[which] > 0)) {
      need((size_t) place[1] < work->block->heights[which]);
      SETCAR(cell, Rf_ScalarReal(input(work, which)[place[1]]));
    }
  }
}

static SEXP run_function(void *data) {
  job *work = data;
  const block *all = work->block;
  const void *mark = vmaxget();
  SEXP plan = work->plan, outputs = VECTOR_ELT(plan, OUTPUTS), home = VECTOR_ELT(plan, HOME);
  SEXP call = PROTECT(Rf_shallow_duplicate(VECTOR_ELT(plan, CALL)));
  int shape = INTEGER(VECTOR_ELT(plan, SHAPE))[0];
  need(shape == ONE_NUMBER || shape == SQUARE || (size_t) XLENGTH(outputs) == all->width);
  R_xlen_t *found = (R_xlen_t *) R_alloc(all->width + 1, sizeof *found);
  for (size_t k = 0; k < all->width; k++) found[k] = -1;
  epiox_pause();
  double *out = all->outputs;
  for (work->at = 0; work->at < all->particles; work->at++) {
    for (size_t event = 0; event == 0 || event < all->events; event++, out += all->width) {
      set_arguments(work, call, event);
      SEXP value = PROTECT(Rf_eval(call, home));
      int is_whole = TYPEOF(value) == INTSXP && !Rf_isObject(value);
      SEXP numbers = PROTECT(is_whole ? Rf_coerceVector(value, REALSXP) : value);
      if (!store(numbers, shape, outputs, found, out, all->width)) {
        SEXP start = PROTECT(Rf_allocVector(REALSXP, all->width));
        memcpy(REAL(start), out, all->width * sizeof *out);
        SEXP quoted = PROTECT(Rf_lang2(R_QuoteSymbol, value));
        SEXP time = PROTECT(Rf_ScalarReal(*input(work, TIME)));
        SEXP tidy = PROTECT(Rf_lang4(VECTOR_ELT(plan, TIDY), quoted, start, time));
        need(store(Rf_eval(tidy, home), ONE_NUMBER, outputs, found, out, all->width));
        UNPROTECT(4);
      }
      UNPROTECT(2);
    }
  }
  UNPROTECT(1);
  vmaxset(mark);
  return R_NilValue;
}

/* The jump that was halted, until it is resumed. */
static SEXP jump;
static int is_halted;

static void halt(void *place, Rboolean jumps) {
  if (jumps) siglongjmp(*(sigjmp_buf *) place, 1);
}

/* What `work` gives, or C's NULL if R jumped out of it. */
static SEXP without_jumps(SEXP (*work)(void *), void *data) {
  sigjmp_buf place;
  if (!jump) R_PreserveObject(jump = R_MakeUnwindCont());
  if (sigsetjmp(place, 0)) {
    is_halted = 1;
    return NULL;
  }
  return R_UnwindProtect(work, data, halt, &place, jump);
}

static SEXP call_planner(void *planner) {
  epiox_pause();
  SEXP plan = Rf_eval(PROTECT(Rf_lang1(planner)), R_BaseEnv);
  UNPROTECT(1);
  need(TYPEOF(plan) == VECSXP && XLENGTH(plan) > CATCHES_FAULTS);
  return plan;
}

/* R's NULL if R jumped. */
SEXP epiox_plan(SEXP planner) {
  SEXP plan = without_jumps(call_planner, planner);
  return plan ? plan : R_NilValue;
}

/* Zero if R jumped. */
int epiox_call(SEXP plan, const block *all) {
  job work, *outer = running;
  work.plan = PROTECT(plan);
  work.block = all;
  work.at = work.catches_faults = 0;
  running = &work;
  int is_compiled = TYPEOF(VECTOR_ELT(plan, ROUTINE)) == EXTPTRSXP;
  int is_done = without_jumps(is_compiled ? run_compiled : run_function, &work) != NULL;
  running = outer;
  UNPROTECT(1);
  return is_done;
}

SEXP epiox_running(void) {
  if (!running) return R_NilValue;
  epiox_pause();
  SEXP both = PROTECT(Rf_allocVector(VECSXP, 2));
  SET_VECTOR_ELT(both, 0, running->plan);
  SET_VECTOR_ELT(both, 1, Rf_ScalarReal(*input(running, TIME)));
  UNPROTECT(1);
  return both;
}

/* At the end of each call of the engine. */
void epiox_finish(void) {
  epiox_pause();
  if (!running) watch_faults(0);
}

void epiox_resume(void) {
  if (!is_halted) return;
  is_halted = 0;
  R_ContinueUnwind(jump);
}
