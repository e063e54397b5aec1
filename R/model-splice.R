# The reference values of dos Santos (2023), Table 7, with a guess for those that are estimated.
splice_defaults <- c(
  p_high = 0.4, beta_h = 1, beta_l = 0.1, eps_h = 0.0008, eps_l = 0.0003, p_abst = 0.4,
  t_abst = 21, t_inc = 8, t_rec = 21, t_det = 6.95, t_death = 68, p_det = 0.5, p_death = 0.0013
)

splice_rates <- "double alpha = 1 / t_inc, theta = p_abst / t_abst, phi = 1 / t_abst;
double delta = (1 - p_death) * p_det / t_det;
double gamma_i = (1 - p_death) * (1 - p_det) / t_rec, mu_i = (1 - p_det) * p_death / t_death;
double gamma_h = (1 - p_death) * p_det / (t_rec - t_det), mu_h = p_death / (t_death - t_det);"

# One network's rates of change. Each # stands for its number.
splice_field <- c(
  Sh = "-(high + (theta + eps_h) * Sh_#)",
  Sl = "phi * A_# - low - eps_l * Sl_#",
  A = "theta * Sh_# - phi * A_#",
  V = "eps_h * Sh_# + eps_l * Sl_#",
  L = "high + low - alpha * L_#",
  I = "alpha * L_# - (delta + gamma_i + mu_i) * I_#",
  H = "delta * I_# - (gamma_h + mu_h) * H_#",
  R = "gamma_i * I_# + gamma_h * H_#",
  D = "mu_i * I_# + mu_h * H_#",
  C = "delta * I_#"
)

splice_checks <- "if (!(t_det < t_rec && t_det < t_death))
  error(\"t_det must be less than t_rec and t_death.\");
if (!(p_high <= 1 && p_abst <= 1 && p_det <= 1 && p_death <= 1))
  error(\"p_high, p_abst, p_det and p_death must be at most 1.\");"

splice_start <- "if (!(L0_# < N_#)) error(\"L0_# must be less than N_#.\");
Sh_# = (N_# - L0_#) * p_high;
Sl_# = (N_# - L0_#) * (1 - p_high);
L_# = L0_#;
A_# = V_# = I_# = H_# = R_# = D_# = C_# = 0;"

# Each network adds ten states, and far fewer than this can be told apart in one curve.
most_networks <- 20

#' The SPLICE mpox model of dos Santos (2023)
#'
#' An epidemic curve as the sum of independent contact networks. They share their rates, and each
#' has its own size, number of first infections and first day. It is an ordinary snippet model:
#' [spy()] prints it, [trajectory()] runs it and [pomp()] changes it.
#'
#' @section States:
#' The susceptible are at high (`Sh`) or low (`Sl`) risk. Those at high risk may abstain (`A`) and
#' return at low risk, and both may be vaccinated (`V`). The infected are latent (`L`), infectious
#' (`I`), and then detected and isolated (`H`), recovered (`R`) or dead (`D`). `C` counts detections
#' since the time before, and its sum over the networks is the expected `cases`. Each name ends in
#' its network's number, as in `I_1`. A network is frozen before its first day.
#'
#' @section Parameters:
#' | Name | Meaning | Default | Bounds in [splice_fit()] |
#' |---|---|---|---|
#' | `p_high` | Share at high risk | 0.4 | 0.2 to 0.8 |
#' | `beta_h`, `beta_l` | Transmission rates | 1, 0.1 | 0.1 to 4, 0.05 to 2 |
#' | `eps_h`, `eps_l` | Vaccination rates | 0.0008, 0.0003 | 0.0005 to 0.0008, 0.0001 to 0.0005 |
#' | `p_abst` | Probability of abstaining | 0.4 | 0.3 to 0.5 |
#' | `t_abst`, `t_inc` | Days abstinent, and latent | 21, 8 | held |
#' | `t_det`, `t_rec`, `t_death` | Days from onset to each outcome | 6.95, 21, 68 | held |
#' | `p_det`, `p_death` | Probabilities of detection and death | 0.5, 0.0013 | held |
#' | `N_1`, ... | Network size | 10000 | 10 to 500 times the largest daily count |
#' | `L0_1`, ... | First infections | 10 | 1 to 25 times the largest daily count |
#' | `t_start_1`, ... | First day | 0 | the first is held; 0 to 85% of the days |
#'
#' The rates are the thesis' own, in which `p_det` and `p_death` are not the shares that come
#' about. At the defaults 75% of cases are detected and 0.055% die.
#'
#' @param N,L0,t_start Numeric, each with one value or one for each network.
#' @param params Named numeric: values for the parameters that the networks share.
#' @param method `"euler"` for steps of one day, which gave the thesis' results, or `"ode"` for the
#'   differential equations. Under `"euler"`, a network that starts within a day takes that part of
#'   the day's step.
#' @param days Whole number: the last day. The model's times are `0:days`, and day 0 has no cases.
#' @param object A result of `splice_model()` or [splice_fit()].
#' @return `splice_model()` gives a model. `splice_R0()` gives the basic reproduction number,
#'   `(beta_h * p_high + beta_l * (1 - p_high)) / k`, where `k` is the rate of leaving `I`.
#' @references dos Santos, V. M. P. (2023). *Modelando a dinâmica de transmissão do mpox entre
#'   humanos: um modelo compartimental com redes de populações conectadas*. Bachelor's thesis,
#'   Universidade do Estado da Bahia.
#' @family example models
#' @seealso [splice_fit()], `vignette("splice-mpox")`
#' @examples
#' model <- splice_model(N = c(10000, 4000), L0 = c(10, 20), t_start = c(0, 40))
#' splice_R0(model)
#' plot(time(model), emeasure(trajectory(model)), type = "l", xlab = "day", ylab = "cases")
#' @export
splice_model <- function(N = 10000, L0 = 10, t_start = 0, params = NULL,
                         method = c("euler", "ode"), days = 200) {
  own <- list(N = N, L0 = L0, t_start = t_start)
  networks <- check_number(max(lengths(own)), max = most_networks, arg = "length(N)")
  for (name in names(own)) {
    values <- own[[name]]
    if (!is.numeric(values) || !length(values) %in% c(1, networks) ||
      !all(is.finite(values) & values >= 0)) {
      refuse_argument(values, "one number from 0, or one for each network", name)
    }
  }
  values <- c(do.call(rbind, lapply(own, rep_len, networks)))
  names(values) <- network_names(names(own), networks)
  days <- check_number(days, min = 1, max = 1e6, whole = TRUE)
  new_splice_model(
    data.frame(day = 0:days, cases = NA_real_), c(splice_shared(params), values), networks,
    check_choice(method, c("euler", "ode"), partial = TRUE)
  )
}

#' The shared parameters, with a user's values
#' @param params Named numeric, or `NULL`.
#' @noRd
splice_shared <- function(params) {
  params <- as_params(params)
  wrong <- !is.finite(params) | params < 0 | (params == 0 & startsWith(names(params) %||% "", "t_"))
  if (any(wrong)) {
    stop_epiox("SPLICE cannot use {describe_params(params[wrong])}.")
  }
  rows <- locate_names(names(params), names(splice_defaults), "shared parameter")
  replace(splice_defaults, rows, params)
}

#' Names with each network's number, network by network
#' @param names Character.
#' @param networks Whole number.
#' @noRd
network_names <- function(names, networks) {
  paste0(names, "_", rep(seq_len(networks), each = length(names)))
}

#' Write the model's snippets
#' @param data Data frame of `day` and `cases`.
#' @param params Named numeric: all parameters.
#' @param networks Whole number.
#' @param method String: `"euler"` or `"ode"`.
#' @noRd
new_splice_model <- function(data, params, networks, method) {
  for_each_network <- function(lines) {
    text <- paste(lines, collapse = "\n")
    vapply(seq_len(networks), function(k) gsub("#", k, text, fixed = TRUE), "")
  }
  euler <- method == "euler"
  states <- names(splice_field)
  field <- Csnippet(c(splice_rates, for_each_network(c(
    "{",
    if (euler) {
      "  double on = t >= t_start_# ? 1 : fmax(t + 1 - t_start_#, 0);"
    } else {
      "  double on = t >= t_start_#;"
    },
    "  double high = beta_h / N_# * I_# * Sh_#, low = beta_l / N_# * I_# * Sl_#;",
    sprintf(
      "  D%s_# = %son * (%s);", states, if (euler) paste0(states, "_# + ") else "", splice_field
    ),
    "}"
  ))))
  counts <- network_names("C", networks)
  pomp(
    data,
    times = "day", t0 = 0, params = params,
    rinit = Csnippet(c(splice_checks, for_each_network(splice_start))),
    skeleton = if (euler) map(field, delta.t = 1) else vectorfield(field),
    emeasure = Csnippet(sprintf("E_cases = %s;", paste(counts, collapse = " + "))),
    partrans = parameter_trans(log = c("beta_h", "beta_l", network_names(c("N", "L0"), networks))),
    accumvars = counts, statenames = network_names(states, networks), paramnames = names(params)
  )
}

#' The number of networks of a SPLICE model, or an error for any other object
#' @param object Any value.
#' @noRd
splice_networks <- function(object) {
  labels <- names(check_pomp(object)@params)
  networks <- sum(grepl("^L0_[0-9]+$", labels))
  if (networks == 0 || !all(names(splice_defaults) %in% labels)) {
    refuse_argument(object, "a result of `splice_model()` or `splice_fit()`")
  }
  networks
}

#' @rdname splice_model
#' @export
splice_R0 <- function(object) {
  splice_networks(object)
  p <- as.list(object@params)
  leaving <- (1 - p$p_death) * (p$p_det / p$t_det + (1 - p$p_det) / p$t_rec) +
    (1 - p$p_det) * p$p_death / p$t_death
  (p$beta_h * p$p_high + p$beta_l * (1 - p$p_high)) / leaving
}
