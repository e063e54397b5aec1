# Random snippets whose meaning C fixes to the last bit: integers stay small, indices stay in
# range wherever they are evaluated, side effects are sequenced, and no function rounds loosely.
# A `scope` lists the names in reach. Templates hold <slots>, each filled by its own draw.

random_prelude <- "
#define SQUARE(x) ((x) * (x))
#define WHOLE(x) ((int) fmin(fmax(x, -50), 50))
#define WRAP(i, n) (((i) % (n) + (n)) % (n))
#define SWAP(a, b) do { double kept = a; a = b; b = kept; } while (0)
#define SEVEN 3 + 4
enum { LOW = -1, NONE, HIGH = 3 };
static const double weights[4] = {0.5, -1.25, 3};
static const int order[] = {2, 0, 3, 1};
"

pick <- function(x) x[[sample.int(length(x), 1)]]

random_templates <- list(
  int_leaf = c(
    "<int_name>", "<int_name>", "<int_name>", "<small>", "<small>", "010", "0x1F", "LOW", "'a'",
    "WHOLE(<real_name>)", "(int) (sizeof weights / sizeof(double))"
  ),
  int = c(
    "<int_leaf>", "<int_leaf>", "(<int> + <int>)", "(<int> - <int> * SEVEN) % 89",
    "(<int>) * (<int>) % 97", "(<int>) / ((<int>) | 1)", "(<int>) % (abs(<int>) + 1)", "-(<int>)",
    "(<int>) / -3", "(<int> & <int>)", "(<int> ^ <int>)", "~(<int>)", "((<int>) >> 1)",
    "(1 << WRAP(<int>, 5))", "WHOLE(<real>)", "(<test>)", "(<test> ? <int> : <int>)",
    "(i1 ? <int> / i1 : <int>)", "order[<index>]", "n[<index>]", "(bool) (<real>)",
    "(int) ((long) (<int>) * 1000003 * 4099 % 83)", "(int) (~(3000000011 + <int>)) % 83",
    "(int) (((unsigned) (<int>) * 2654435761u >> 7) % 61)", "(-(unsigned) (<int>) > <int>)",
    "((size_t) (<int>) - 2 <= (size_t) (<int>))", "(int) ((~0u ^ <int>) / 3 % 59)"
  ),
  index = c("0", "2", "WRAP(<int>, 4)", "WRAP(<int_name>, 4)", "((<int>) & 3)"),
  real_leaf = c(
    "<real_name>", "<real_name>", "<real_name>", "<real_name>", "0.1", "2.", "1e-2", "0.3f",
    "(double) <int_name>"
  ),
  real = c(
    "<real_leaf>", "<real_leaf>", "<real> + <real>", "(<real> - <real>)", "<real> * <real>",
    "(<real> - <int>)", "<real> / (fabs(<real>) + 0.5)", "(<int> / 2 * <real>)", "-(<real>)",
    "floor(<real>)", "nearbyint(<real>)", "round(<real>)", "sqrt(fabs(<real>))",
    "fmax(<real>, <real>)", "(float) (<real>)", "SQUARE(<real_leaf>)", "weights[<index>]",
    "(<test> ? <real> : <int>)", "<cell>", "<cell>", "(i2 >= 0 && i2 < 4 ? a[i2] : <real>)",
    "<own_real>", "<own_real>", "fmin((size_t) (<int>), 9)", "dot_product(9, wide, wide + 20)"
  ),
  cell = c(
    "a[<index>]", "*(a + <index>)", "q[<index>]", "*q", "m[(<int>) & 1][<index>]", "wide[<index>]",
    "wide[WRAP(<int>, 40)]", "wide[WRAP(i1, 40)]"
  ),
  test = c(
    "<real> < <real>", "<real> >= <real>", "<real_name> > 0", "<int> == <int>", "<int> != <int>",
    "<int> <= <real>", "!(<test>)", "(<test> && <test>)", "(<test> || <test>)", "<int> % 2 != 0",
    "sqrt(<real>) > 1"
  ),
  test_leaf = c("<real_name> > 0", "<int_name> > 1", "<real_name> < <real_name>"),
  condition = c(
    "<test>", "<test>", "<test>", "<int>", "<real>", "(<condition>) && (<condition>)",
    "(<condition>) || (<condition>)", "<int_target>++ > 1", "--<int_target>",
    "(<real_target> = <real>) > 0", "(<test> ? (<effect>, 1) : (<condition>))",
    "(<effect>, <test>)"
  ),
  effect = c(
    "<real_target> = <real>", "<real_target> = <real>", "<real_target> += <real>",
    "<real_target> -= <int>", "<real_target> *= 0.5", "<real_target>++", "<cell> = <real>",
    "<cell> += <real>", "<int_target> = (<int>) % 53", "<int_target> /= 2", "<int_target> %= 5",
    "<int_target> = fmin(fmax(<real>, -9), 9)", "<int_target> *= 0.7", "n[<index>]++",
    "n[<index>] = (<int>) % 31", "a[i1++ & 3] = <real_target>", "u = v = <real>", "<own_effect>"
  ),
  statement_leaf = c("<effect>;", "<effect>;", "<effect>;", "SWAP(u, <real_target>);"),
  statement = c(
    "<statement_leaf>", "<statement_leaf>", "<statement_leaf>", "if (<condition>) <block>",
    "if (<condition>) <block> else <block>", "if (<test>) if (<test>) <effect>; else <effect>;",
    "if (<condition>) <block> else if (<condition>) <block> else <effect>;",
    "if (<condition>) { <effect>; <jump> }", "if (<test>) <jump>", "<loop>", "<loop>", "<switch>",
    "q = <pointer>;", "{ double w = <real>; { double u = w; w += u; } <real_target> -= w; }",
    "(<condition>) && (<effect>, 1);", "memset(wide + 1, 0, 2 * sizeof(double));",
    "memcpy(wide, a, sizeof a);",
    "for (size_t e = 0; e < 7; e++) <real_target> -= v * weights[e % 3] * (wide[e] - u) / 3;"
  ),
  loop = c(
    "for (int K = 0; K < 3; K++) <body>", "for (int K = WRAP(<int>, 5); K > 0; --K) <body>",
    "{ int K = 0; while (K++ < 4 && (<condition>)) <body> }",
    "{ int K = 0; do <body> while (++K < 3 && (<condition>)); v += K; }",
    "{ int K; for (K = 0; ; K += 2) { if (K > WRAP(<int>, 6)) break; <body> } u += K; }",
    "{ int K = 0; for (double *r = a; r < a + 4; r++, K++) { *r += K; <body> } }"
  ),
  switch = c(
    "switch (<int> % 4) { case LOW: <arm> case NONE: case 1: <arm> default: <arm> }",
    "switch (<int_name>) { case 0: <arm> default: <arm> case HIGH: <arm> case 1 + 1: <arm> }",
    "switch (<index>) { case 2: <arm> case 0: <arm> }"
  )
)

random_code <- function(slot, scope, depth) {
  draw <- function(slot, depth) random_code(slot, scope, depth)
  if (slot %in% names(scope)) {
    return(fill_slots(pick(scope[[slot]]), scope, depth - 1))
  }
  if (slot %in% c("block", "body", "arm")) {
    leaps <- switch(slot, body = rep(c("break;", "continue;"), 2), arm = "break;")
    scope$jump <- c(scope$jump, leaps)
    code <- paste(replicate(pick(1:3), draw("statement", depth)), collapse = "\n")
    return(if (slot == "arm") paste(code, pick(c("break;", ""))) else paste0("{\n", code, "\n}"))
  }
  if (depth <= 0 && slot %in% c("int", "real", "test", "statement", "condition")) {
    slot <- paste0(sub("condition", "test", slot), "_leaf")
  }
  template <- pick(random_templates[[slot]])
  if (slot == "loop") {
    counter <- paste0("k", length(scope$int_name))
    # The counter is in reach in the body alone, so that it never bounds itself.
    inner <- scope
    inner$int_name <- c(scope$int_name, counter)
    body <- random_code("body", inner, depth)
    template <- fill_slots(gsub("<body>", "@", gsub("\\bK\\b", counter, template)), scope, 2)
    return(sub("@", body, template, fixed = TRUE))
  }
  fill_slots(template, scope, if (slot == "switch") depth else depth - 1, slot)
}

# Expressions within a statement get a depth of their own.
fill_slots <- function(template, scope, depth, parent = "") {
  nests <- c("block", "arm", "loop", "switch", "statement_leaf")
  starts_afresh <- parent %in% c("statement", "statement_leaf", "switch")
  found <- gregexpr("<[a-z_]+>", template)
  slots <- gsub("[<>]", "", regmatches(template, found)[[1]])
  regmatches(template, found) <- list(vapply(slots, function(slot) {
    random_code(slot, scope, if (starts_afresh && !slot %in% nests) pick(1:3) else depth)
  }, ""))
  template
}

random_locals <- "
double u = %s, v = 0.75, a[4] = {1, u, -2}, m[2][4] = {{u, 2}, {3, 4, 5, v}}, *q = %s;
int i1 = WHOLE(%s), i2 = 2, n[4] = {0, i1};
double wide[40] = {u, 2, -u, v, 5};
"

# `q` stays within one array, for the engine leaves to the compiler a pointer that may not.
random_scope <- function(reals, targets, jump, pointers) {
  list(
    small = c("0", "1", "2", "3", "7"), int_name = c("i1", "i2"), int_target = c("i1", "i2"),
    real_name = c("u", "v", reals, targets), real_target = c("u", "v", targets), jump = jump,
    pointer = pick(list(c("m[1]", "&m[0][0]", "m[(<int>) & 1]"), pointers)),
    own_real = "0.25", own_effect = "v -= 1"
  )
}

declare_locals <- function(scope, real, whole) {
  sprintf(random_locals, real, scope$pointer[1], whole)
}

random_statements <- function(count, scope, depth) {
  paste(replicate(count, random_code("statement", scope, depth)), collapse = "\n")
}

# Its states are x1 to x6 and `total`, and its parameters p1 to p4.
random_snippet <- function(id) {
  pure <- random_scope(character(), c("y", "z"), "return <real>;", "a")
  writing <- random_scope("out[0]", c("y", "out[1]"), "return;", "out")
  globals <- paste(
    sprintf("static double pure%d(double y, double z) {", id), declare_locals(pure, "y", "z"),
    random_statements(2, pure, 1), "return", random_code("real", pure, 2), ";\n}\n",
    sprintf("static void writing%d(double *out, double y) {", id),
    declare_locals(writing, "y", "y"),
    random_statements(2, writing, 1), "out[3] += u + v;\n}\n"
  )
  scope <- random_scope(
    c("p1", "p2", "p4", "t", "(&p1)[WRAP(i2, 4)]"), sprintf("x%d", 1:6), "return;",
    c("&x1", "&x2 + WRAP(<int>, 2)")
  )
  scope$own_real <- sprintf("pure%d(<real>, <int>)", id)
  scope$own_effect <- sprintf("writing%d(%s, <real>)", id, c("a", "q", "&x2"))
  code <- paste(
    declare_locals(scope, pick(c("x1", "p1", "2")), pick(c("x2", "p2", "t"))),
    random_statements(pick(2:6), scope, pick(1:3)),
    "\ntotal = u + 2 * v + 3 * i1 + 5 * i2 + *q;",
    "\nfor (int k = 0; k < 4; k++) total += (k + 1) * (a[k] + n[k] + m[0][k] - m[1][k]);",
    "\nfor (int k = 0; k < 40; k++) total += (k + 1) * wide[k];"
  )
  list(code = code, globals = globals)
}

random_component <- function(code, globals) {
  rows <- function(names) stats::setNames(seq_along(names), names)
  list(
    code = code, globals = paste(c(random_prelude, globals), collapse = "\n"), label = "rprocess",
    states = rows(c(sprintf("x%d", 1:6), "total")), params = rows(sprintf("p%d", 1:4)),
    covars = rows(character()), obs = rows(character())
  )
}

# For each of `count` random snippets: "agrees", "unsupported", or a report of what went wrong.
compare_with_compiler <- function(count, particles = 37) {
  snippets <- lapply(seq_len(count), random_snippet)
  part <- function(name) vapply(snippets, `[[`, "", name)
  cases <- sprintf("case %d: { %s\n} break;", seq_len(count), part("code"))
  # Unoptimised code builds quickly, and never fuses a product with a sum.
  plain <- '#pragma GCC optimize("O0")\n#pragma STDC FP_CONTRACT OFF'
  whole <- random_component(c("switch ((int) dt) {", cases, "}"), c(plain, part("globals")))
  model <- toy_model()
  model[c("statenames", "paramnames")] <- list(names(whole$states), names(whole$params))
  compiled <- suppressMessages(foreign_c(whole, "step", model, "It is the yardstick."))
  numbers <- function(n) round(stats::rnorm(n, 0.5, 3), pick(c(0, 1, 8)))
  vapply(seq_len(count), function(id) {
    # The engine works out once what all particles share, so parameters are tried both ways.
    args <- list(
      component = "step", n = particles, states = numbers(7 * particles),
      params = numbers(4 * pick(c(1, particles))), obs = numeric(), t = numbers(1), extra = id
    )
    run <- function(step) {
      with_foreign(engine_run(rs_pomp_apply, c(model, list(step = step)), args))$values
    }
    own <- random_component(snippets[[id]]$code, snippets[[id]]$globals)
    verdict <- tryCatch(
      if (isTRUE(all.equal(run(own), run(compiled), tolerance = 0))) "agrees" else "It differs.",
      epiox_error_unsupported = function(error) "unsupported",
      error = conditionMessage
    )
    if (verdict %in% c("agrees", "unsupported")) verdict else paste(verdict, own$globals, own$code)
  }, "")
}
