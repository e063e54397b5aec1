/* Answers the checks that `-fsanitize` compiles into a snippet, with R errors. */

#define R_NO_REMAP
#include <R.h>
#include <stdint.h>
#include <string.h>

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
