destination: site
template:
  bootstrap: 5

reference:
- title: Read your files
  contents: [read_cases, read_infogripe, read_network, plot.epiox_cases]
- title: Estimate reproduction numbers, and project
  contents: [estimate_R, make_config, discr_si, overall_infectivity, wallinga_teunis,
    aggregate_inc, estimate_advantage, process_I_multivariant,
    sample_posterior_R, init_mcmc_params, plot.epiox_rt, as.data.frame.epiox_rt,
    matches("seir_bayes")]
- title: Nowcast, forecast and report
  contents: [nowcast, as.data.frame.epiox_nowcast, as.data.frame.epiox_regional_rt, backtest, bulletin]
- title: Compare and score predictions
  contents: [as_quantiles, score_quantiles, scenarios]
- title: Declare a model
  contents: [compartment_model, simulate.compartment_model, reproduction_number]
- title: Build a model
  contents: [pomp, Csnippet, rprocess_spec, skeleton_spec, covariate_table, parameter_trans,
    append_data, as_pomp, spy, workhorses]
- title: Simulate, filter and forecast
  contents: [simulate, pfilter, predict.pfilterd_pomp, cond_logLik, filter_mean, kalmanFilter, probe,
    basic_probes]
- title: Other filters
  contents: [wpfilter, enkf, bsmc2]
- title: Many units, independent or coupled
  contents: [panelPomp, panel-methods, panel-algorithms, panel_logmeanexp, toParamList,
    runif_panel_design, panelRandomWalk, spatPomp, spatPomp_Csnippet, spatPomp-methods, bpfilter, ibpf,
    predict.pfilterd.ppomp, dunit_measure, expand_params, arma_benchmark, bm]
    basic_probes, spect, objfun, sannbox]
- title: Fit any model, with no tuning
  contents: [fit_mle, fit_bayes, priors, fit-methods, plot.epiox_fit, predict.epiox_fit]
- title: Fit a stochastic model
  contents: [matches("mif2"), read_search, rw_sd, design, mcap, pmcmc, abc, mvn_diag_rw, covmat, continue,
    traces]
- title: Fit differential equations
  contents: [trajectory, matches("traj_"), starts_with("splice_")]
- title: Fit and draw networks
  contents: [network_initialize, ergm, ergm-terms, control.ergm, simulate.formula, gof,
    mcmc.diagnostics, dissolution_coefs, netest, trim_netest, netdx, plot.epiox_netdx,
    check_degdist_bal, san, predict.epiox_ergm, get_degree_dist, get_network_attributes]
- title: Simulate and fit epidemics on networks
  contents: [netsim, icm, dcm, SEIQHRF, param.net, init.net, control.net, by_attribute, param_random,
    update_params, create_scenario_list, compare_scenarios, matches("netmcmc")]
- title: Read an epidemic's results
  contents: [starts_with("epidemic-"), mutate_epi, get_transmat, plot.epiox_dcm, plot.epiox_transmat,
    as.phylo.transmat, as.network.epiox_transmat, get_forward_reachable, color_tea, geom_bands,
    network.collapse, brewer_ramp]
  contents: [starts_with("epidemic-"), mutate_epi, make_restart_point, get_transmat, plot.epiox_dcm, plot.epiox_transmat,
    as.phylo.transmat, as.network.epiox_transmat, get_forward_reachable, color_tea, geom_bands]
- title: Write your own modules
  contents: [get_attr, get_edgelist, get_partners, record_attr_history, create_dat_object,
    initialize.net, infection.net, ssample]
- title: Work with models and their results
  contents: [pomp-class, coef.pomp, obs, time.pomp, partrans, parmat, concat, as.data.frame.pomp,
    plot.pomp, melt, bake, pompLoad, pomp-old-names]
- title: Distributions and helpers
  contents: [logmeanexp, eulermultinom, betabinomial, transformations, bspline_basis,
    systematic_resample, wquant]
- title: Data and example models
  contents: [flu_rs, sirs_flu, school_flu, school_model, sir, gompertz, ou2, ricker,
    verhulst, rw2, blowflies1, ebolaModel, dacca, pomp-data]
