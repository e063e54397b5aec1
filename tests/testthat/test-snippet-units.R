# One step of `code` on states X1, X2, ..., for the particles in the columns of `x`.
stepped <- function(code, x, params = c(g = 0.3), ...) {
  x <- as.matrix(x)
  rownames(x) <- rownames(x) %||% paste0("X", seq_len(nrow(x)))
  model <- pomp(
    data.frame(time = 1, y = 0), times = "time", t0 = 0, statenames = rownames(x),
    paramnames = rownames(as.matrix(params)), rprocess = onestep(Csnippet(code)), ...
  )
  unname(rprocess(model, x0 = x, params = params)[, , 1])
}

test_that("a coupling sum equals R's to the bit, however the loop runs", {
  withr::local_seed(1)
  n <- 40
  weights <- matrix(runif(n^2) * (runif(n^2) < 0.6), n)
  x <- matrix(runif(n * 70), n)
  g <- matrix(runif(70), 1, dimnames = list("g", NULL))
  expected <- x
  for (u in 1:n) {
    for (v in (1:n)[-u]) {
      expected[u, ] <- expected[u, ] + g * weights[u, v] * (x[v, ] - x[u, ]) / (u + 1)
    }
  }
  code <- "double *X = &X1, z[40]; memcpy(z, X, sizeof z);
    for (int u = 0; u < %s; u++) for (int v = 0; v < %s; v++)
      if (v != u) X[u] += g * %s * (z[v] - z[u]) / (u + 2);"
  run <- function(outer, inner, entry = "W[u][v]", w = weights, ...) {
    stepped(sprintf(code, outer, inner, entry), x, g, userdata = list(W = w), ...)
  }
  unknown <- "40 * dt"
  expect_identical(run(40, 40), expected)
  expect_identical(run(unknown, 40), expected)
  expect_identical(run(40, unknown), expected)
  expect_identical(run(unknown, unknown), expected)
  expect_identical(run(40, 40, 'get_userdata_double("W")[u + 40 * v]'), expected)
  pasted <- sprintf("double V[40][40] = {%s};", toString(sprintf("%a", t(weights))))
  expect_identical(run(40, 40, "V[u][v]", globals = pasted), expected)
  skip_if_not_installed("Matrix")
  sparse <- Matrix::Matrix(weights, sparse = TRUE)
  expect_identical(run(40, 40, w = sparse), expected)
  expect_identical(run(unknown, 40, w = methods::as(sparse, "TsparseMatrix")), expected)
  skip_without_compiler()
  code <- paste("struct { int a; } other = {0};", code)
  expect_equal(suppressMessages(run(40, 40, w = sparse)), expected)
})

test_that("a unit of weight zero is left out of a long sum", {
  code <- "const double *X = &X1; double s = 0; for (int v = 0; v < 9; v++) s += W[0][v] * X[v];
    X1 = s;"
  found <- stepped(code, c(1:8, NaN), userdata = list(W = matrix(c(rep(2, 8), 0), 1)))
  expect_identical(found[1], 72)
})

test_that("loops too long to unroll, and indices that differ by particle, are right", {
  x <- matrix(0, 50, 3)
  x[1, ] <- c(3, 7, 11)
  code <- "double *X = &X1; int by = X1; X1 = 0;
    for (int i = 0; i < 20000; i++) if (i % by != 1) X[i * by % 50] += i;"
  expected <- vapply(x[1, ], function(by) {
    i <- Filter(function(i) i %% by != 1, 0:19999)
    as.double(tapply(i, factor((i * by) %% 50, 0:49), sum, default = 0))
  }, numeric(50))
  expect_identical(stepped(code, x), expected)
  expect_error(stepped("for (int i = 0; i < 51 * dt; i++) (&X1)[i] = 1;", x), "Index 50 is out")
})

test_that("unsigned numbers wrap as in C, with no compiler", {
  code <- "unsigned a = X1; a -= 3; X1 = a; size_t n = 4; X2 = 0; while (n-- > 0) X2 += n;
    X3 = n; X4 = -1 < 1u;"
  expect_no_message(found <- stepped(code, c(1, 0, 0, 9)))
  expect_identical(found, c(2^32 - 2, 6, 2^64, 0))
  expect_error(stepped("unsigned n = X1; X1 = 7 / n;", 0), "divided by zero")
})

test_that("rmultinom has the multinomial law", {
  withr::local_seed(1)
  code <- "double p[4] = {0.2, 0, g, 0.5}; int n[4]; rmultinom(10, p, 4, n);
    for (unsigned k = 0; k < 4; k++) (&X1)[k] = n[k];"
  expect_no_message(draws <- stepped(code, matrix(0, 4, 2e4)))
  p <- c(0.2, 0, 0.3, 0.5)
  expect_true(all(colSums(draws) == 10))
  expect_lt(max(abs(rowMeans(draws) - 10 * p)), 4 * sqrt(2.5 / 2e4))
  expect_lt(max(abs(cov(t(draws)) - 10 * (diag(p) - outer(p, p)))), 4 * 2.5 * sqrt(2 / 2e4))
  expect_error(stepped(code, numeric(4), c(g = 0.4)), "add up to 1.1")
})

test_that("a pointer follows numbered names, whatever the order of the vector", {
  names <- paste0("R0", 1:11)
  params <- stats::setNames(c(1:11, 0), c(names, "b"))
  code <- "double *X = &X1; const double *a = &R01; for (int u = 0; u < 11; u++) X[u] = a[u];"
  model <- function(code, paramnames) {
    suppressMessages(pomp(
      data.frame(time = 1, y = 0), times = "time", t0 = 0, statenames = paste0("X", 1:11),
      paramnames = paramnames, params = params, rinit = Csnippet(code)
    ))
  }
  mixed <- params[c(11:6, 12, 1:5)]
  expect_equal(c(rinit(model(code, names), params = mixed)), 1:11)
  expect_equal(c(rinit(model(code, "R01"), params = params[sort(names)])), 1:11)
  # Names that alternate, and are declared so, are left as they lie.
  woven <- c(a1 = 1, b1 = 2, a2 = 3, b2 = 4)
  expect_identical(stepped("X1 = ((double *) &a1)[2];", 0, woven), 3)
  skip_without_compiler()
  expect_equal(c(rinit(model(paste("short s;", code), names), params = mixed)), 1:11)
})

test_that("a pointer that strays from its family is named, and a meant walk is not", {
  x <- stats::setNames(1:7, c("S1", "S2", "S3", "I1", "I2", "I3", "n"))
  sum_to <- function(last, from = "&S1") {
    code <- "double *S = %s; n = 0; for (int i = 0; i <= %s; i++) n += S[i];"
    stepped(sprintf(code, from, last), x)
  }
  expect_warning(sum_to(3), "`S1` to `S3`, and reaches `I1`")
  expect_warning(sum_to("3 * dt"), "`S1` to `S3`")
  expect_warning(stepped("n = (&I1)[-1];", x), "reaches `S3`")
  expect_no_warning(sum_to(2))
  expect_no_warning(expect_identical(sum_to(5)[7], 21))
  expect_no_warning(sum_to(3, "(double *) &S1"))
})

test_that("an address that is compared with zero is above it, as in C, with a warning", {
  expect_warning(found <- stepped("double *X = &X1; X1 = (X < 0) + 2 * (X > 0);", -5), "address")
  expect_identical(found, 2)
})

test_that("text that is not UTF-8 loses no statement", {
  found <- stepped("X1 += 1; // caf\xe9\n X1 += k;", 100, globals = "// \xe3\nint k = 10;")
  expect_identical(found, 111)
})

test_that("faults in compiled snippets are errors, and R goes on", {
  skip_without_compiler()
  skip_on_os("windows")
  code <- "short k = X1; double v[3] = {1, 2, 3};
    if (g == 1) X1 = v[k];
    if (g == 2) X1 = 7 / (k - 3);
    if (g == 3) for (int i = 0; ; i++) ((volatile double *) &X1)[i] = 0;
    if (g == 4) { volatile double wide[3000000 * k]; wide[0] = 1; X1 = wide[0]; }"
  run <- function(g) suppressMessages(stepped(code, 3, c(g = g)))
  expect_error(run(1), "index is out of range, in line 2")
  expect_error(run(2), "divided by zero, in line 3")
  expect_error(run(3), "index is out of range")
  expect_error(run(4), "stack has run out")
  expect_identical(run(0), 3)
})

test_that("a replayed loop equals the same loop run round by round, to the bit", {
  withr::local_seed(1)
  n <- 37
  tables <- list(W = matrix(runif(n^2), n), K = matrix(sample(0:36, n^2, TRUE), n))
  x <- matrix(runif(n * 20), n)
  g <- matrix(runif(20), 1, dimnames = list("g", NULL))
  bodies <- c(
    "s += z[v];", "s -= W[u][v] * z[v] / z[u];", "s = W[v][u] * z[v] * g + s;",
    "{ if (v == u) continue; double d = pow(z[v], g) - pow(z[u], g); s += W[u][v] * d; }",
    "{ s += exp(-W[u][v] / g) * sqrt(z[v]); r -= z[v] * z[u] * 3; }",
    "if (z[v] > 0.5) { s += W[u][v] * z[v]; if (v % 3) s -= g * z[v]; }",
    "if (v < u) s += z[v] / (u - v); else if (v > u) r += z[v - 1];",
    "{ r = s + z[v]; s = z[v] > g ? r : s; }", "s = fmax(s, z[(int) K[u][v]]) + r, r += 1;",
    "{ s = 0.5 * s + z[(int) K[u][v]]; k += 7 / (v + 1); }", "X[u] += W[u][v] * X[v] / 37;",
    "{ s += z[v]; if (v == 30) v += 2; }", "{ s += z[v]; last -= v == 3; }"
  )
  code <- "double *X = &X1, z[37]; memcpy(z, X, sizeof z);
    for (int u = 0; u < %s; u++) {
      double s = 0, r = 1; int k = 0, v, last = 37;
      for (v = 0; %s; v++) %s
      X[u] += s * r + k + v;
    }%s"
  # A loop that is too long to unroll lets a replay take branches that differ between particles.
  long <- "if (g > 2) for (int i = 0; i < 9000; i++) for (int j = 0; j < 23; j++)
    X1 = rnorm(X1, rexp(rexp(rexp(rexp(rexp(X1))))));"
  for (body in bodies) {
    run <- function(outer, test, end = "") {
      stepped(sprintf(code, outer, test, body, end), x, g, userdata = tables)
    }
    expected <- run("37 * dt", "v < last * dt")
    expect_identical(run(37, "v < last"), expected, label = body)
    expect_identical(run("37 * dt", "v < last", long), expected, label = body)
  }
  outside <- "double s = 0; for (int v = 0; v < 38; v++) s += (&X1)[v]; X1 = s;"
  expect_error(stepped(outside, x), "Index 37 is out")
})

test_that("hundreds of units are right, whether their loop is unrolled or not", {
  withr::local_seed(1)
  n <- 300
  weights <- matrix(runif(n^2), n)
  x <- matrix(runif(n * 3), n)
  code <- "double *X = &X1, z[300]; memcpy(z, X, sizeof z);
    for (int u = 0; u < 300; u++) {
      double s = 0;
      for (int v = 0; v < 300; v++) if (v != u) s += %s * sqrt(z[v]);
      if (z[u] > 0.9) X[u] = exp(g * (u + 1) / 300) * sin(g + u) * s; else X[u] = s + cos(g * u);
    }"
  finish <- function(w) {
    s <- `diag<-`(w, 0) %*% sqrt(x)
    ifelse(x > 0.9, exp(0.3 * 1:n / n) * sin(0.3 + 1:n - 1) * s, s + cos(0.3 * (1:n - 1)))
  }
  run <- function(weight) stepped(sprintf(code, weight), x, userdata = list(W = weights))
  expect_equal(run("W[u][v]"), finish(weights))
  expect_equal(run("exp(-W[u][v] / g)"), finish(exp(-weights / 0.3)))
})
