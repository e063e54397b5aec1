#' Simulate an epidemic on a network
#'
#' The ties may form and dissolve as a fitted model says, or be an observed graph that holds still.
#'
#' Step 1 is the initial state, and its flows are `NA`. Each later step advances the network, and
#' then runs infection, the moves of the chosen `type`, departures and arrivals, in that order. So
#' someone can recover in the step of their infection, but transmits from the next step on.
#'
#' Each tie between a susceptible and an infectious person transmits with probability
#' `1 - (1 - inf.prob)^(act.rate * weight)`, where the weight is 1 unless the graph gives one. Of
#' several successes, the infector is chosen at random. Layers transmit independently.
#'
#' A vertex attribute `group` of ones and twos makes two groups. Newcomers get no ties in an
#' observed graph, nor in a fitted one unless `resimulate.network` is set.
#'
#' @param x A fit from [netest()]; a fit from [ergm()], from which each simulation draws one fixed
#'   network; a fixed graph (a `network`, an `igraph`, an adjacency matrix or an edge list, with
#'   optional weights); a `networkDynamic` of observed contacts, whose ties at time `t` serve step
#'   `t`; or a list of these, as layers on the same people. See [multilayer()] for
#'   parameters that differ by layer.
#' @param param List from [param.net()].
#' @param init List from [init.net()].
#' @param control List from [control.net()].
#' @return A list of class `netsim`. `epi` has a data frame of steps by simulations for each count,
#'   such as `i.num`, and each flow, such as `si.flow`. Group 2's end in `.g2`. `stats` holds the
#'   network's statistics and who infected whom, and `network`, `attr` and `status.history` the ties
#'   and the nodes. [SEIQHRF] adds `times`.
#' @family epidemic simulators
#' @examples
#' # Households of four, and classes of twenty that cut across them.
#' home <- do.call(rbind, lapply(split(1:200, rep(1:50, each = 4)), function(x) t(combn(x, 2))))
#' school <- do.call(rbind, lapply(split(1:200, rep(1:10, 20)), function(x) t(combn(x, 2))))
#' sim <- netsim(
#'   list(home = home, school = school),
#'   param.net(
#'     inf.prob = 0.02, act.rate = multilayer(home = 4, school = 0.5),
#'     prog.rate = 0.3, rec.rate = 0.15
#'   ),
#'   init.net(i.num = 3),
#'   control.net("SEIR", nsteps = 100, nsims = 10)
#' )
#' sim$epi$r.num[100, ]
#' @export
netsim <- function(x, param, init, control) {
  check_input_classes(param, init, control, "net")
  is_in_dat <- any(c("el", "nw") %in% control[["save.other"]])
  if (needs_modules(control) || is_in_dat || wants_checkpoints(control)) {
    return(netsim_modules(x, param, init, control))
  }
  if (isFALSE(control[["verbose"]])) {
    rlang::local_options(epiox.progress = FALSE)
  }
  problem <- netsim_problem(x, param, init, control)
  plan <- problem$plan
  wants <- netsim_wants(control)
  result <- run_epidemics(problem, control, list(
    events = wants$history || wants$times, lives = wants$attr, contagions = wants$transmat,
    statistics = wants$nwstats, last_ties = wants$network || wants$run, ended_ties = wants$history
  ))
  by_run <- function(is_wanted, build) if (is_wanted) lapply(result$runs, build, problem)
  stats <- list(nwstats = by_run(wants$nwstats, run_statistics(problem)))
  stats$transmat <- by_run(wants$transmat, run_transmat)
  describe <- function(layer) {
    is_large <- names(layer) %in% c("newnetwork", "fit", "graph")
    if (is_tie_model(layer)) unclass(layer)[!is_large] else list(fixed = TRUE)
  }
  out <- list(
    param = reported_param(problem$sets, plan$classes$groups), init = init, control = control,
    nwparam = lapply(problem$layers, describe), num.nw = length(problem$layers),
    last_timestep = plan$nsteps, epi = result$epi, stats = stats[lengths(stats) > 0],
    network = by_run(wants$network, run_networks(problem, wants$history)),
    attr = by_run(wants$attr, run_attributes), status.history = by_run(wants$history, run_history),
    run = by_run(wants$run, run_ending(problem)),
    times = by_run(
      wants$times, function(run, ...) person_times(run$events, run_size(run, problem), plan)
    ),
    format.version = stored_format
  )
  structure(with_dissolution(out[!vapply(out, is.null, NA)]), class = c("epiox_netsim", "netsim"))
}

#' What a result is to keep
#' @inheritParams netsim
#' @noRd
netsim_wants <- function(control) {
  unknown <- setdiff(control[["save.other"]], c("attr", "run"))
  if (length(unknown) > 0) {
    warn_epiox(
      "The built-in types have no {.val {unknown}} for {.arg save.other} to keep.", "unused"
    )
  }
  network <- isTRUE(control[["save.network"]])
  run <- isTRUE(control[["save.run"]]) || "run" %in% control[["save.other"]]
  list(
    network = network, history = keeps_history(control), run = run,
    attr = network || run || "attr" %in% control[["save.other"]],
    nwstats = isTRUE(control[["save.nwstats"]]), transmat = isTRUE(control[["save.transmat"]]),
    times = keeps_times(control)
  )
}

#' Check and prepare the inputs of `netsim()`
#' @inheritParams netsim
#' @return A list, as from `icm_problem()`, with the `layers`, `nodes` and their `coded` attributes.
#' @noRd
netsim_problem <- function(x, param, init, control) {
  layers <- network_layers(x)
  layer_names <- rlang::names2(layers)
  monitors <- layer_monitors(control, layer_names)
  is_drawn <- vapply(layers, is_tie_model, NA)
  sources <- layers
  for (k in which(is_drawn)) {
    sources[[k]] <- layer_model(layers[[k]], monitors[[k]], control, layer_names, k)
  }
  nodes <- node_table(sources)
  sets <- parameter_sets(param, control)
  rules <- control[["attr.rules"]]
  used <- c(attributes_used(sets), attributes_used(init), control[["epi.by"]])
  plan <- epidemic_plan(param, control, node_classes(nodes, used, rules), layer_names)
  if (!isTRUE(control[["skip.check"]])) {
    counts <- count_names(plan$states[-1], plan$classes$groups)
    check_known_init(init, c(counts, "status.vector", "infTime.vector"), plan$type)
  }
  coded <- if (plan$vital) coded_attributes(nodes, plan$classes, rules)
  feedback <- isTRUE(control[["resimulate.network"]])
  engine_layers <- Map(function(source, is_drawn) {
    follows <- feedback && (plan$vital || "status" %in% source$reads)
    engine_layer(source, is_drawn, follows, coded, plan$states)
  }, sources, is_drawn)
  setting <- engine_setting(plan, network_start(init, nodes, plan), engine_layers, coded, feedback)
  list(
    plan = plan, sets = sets, setting = setting, layers = layers, sources = sources,
    is_drawn = is_drawn, monitors = monitors, nodes = nodes, coded = coded
  )
}
