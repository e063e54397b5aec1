destination: site
template:
  bootstrap: 5

reference:
- title: Fit a model
  contents: [compartment_model, reproduction_number, fit_mle, fit_bayes, priors, fit-methods,
    plot.epiox_fit, predict.epiox_fit, as_pomp, matches("mif2_"), read_search, predict.pfilterd_pomp,
    matches("traj_")]
- title: Simulate, on networks too
  contents: [simulate.compartment_model, scenarios, read_network, SEIQHRF, by_attribute,
    compare_scenarios, matches("netmcmc")]
- title: Watch an epidemic
  contents: [read_cases, read_infogripe, plot.epiox_cases, matches("nowcast"), backtest, bulletin,
    as.data.frame.epiox_regional_rt, as_quantiles, score_quantiles]
- title: The five studies
  contents: [flu_rs, sirs_flu, matches("seir_bayes"), starts_with("splice_"), school_flu, school_model]

- title: Names from pomp
- subtitle: Models
  contents: [pomp, Csnippet, rprocess_spec, skeleton_spec, covariate_table, parameter_trans,
    append_data, spy, workhorses, pomp-class, coef.pomp, obs, time.pomp, partrans, parmat, concat,
    as.data.frame.pomp, plot.pomp, melt, bake, pompLoad, pomp-old-names]
- subtitle: Simulations and filters
  contents: [simulate, trajectory, pfilter, cond_logLik, filter_mean, kalmanFilter, wpfilter, enkf,
    bsmc2]
- subtitle: Fits
  contents: [mif2, rw_sd, design, mcap, pmcmc, abc, mvn_diag_rw, covmat, continue, traces, probe,
    basic_probes, spect, objfun, sannbox]
- subtitle: Distributions and examples
  contents: [logmeanexp, eulermultinom, betabinomial, transformations, bspline_basis,
    systematic_resample, wquant, sir, gompertz, ou2, ricker, verhulst, rw2, blowflies1, ebolaModel,
    dacca, pomp-data]

- title: Names from panelPomp and spatPomp
  contents: [panelPomp, panel-methods, panel-algorithms, panel_logmeanexp, toParamList,
    runif_panel_design, panelRandomWalk, spatPomp, spatPomp_Csnippet, spatPomp-methods, bpfilter, ibpf,
    predict.pfilterd.ppomp, dunit_measure, expand_params, arma_benchmark, bm]

- title: Names from EpiModel and ergm
- subtitle: Networks
  contents: [network_initialize, ergm, ergm-terms, control.ergm, simulate.formula, gof,
    mcmc.diagnostics, dissolution_coefs, netest, trim_netest, netdx, plot.epiox_netdx,
    check_degdist_bal, san, predict.epiox_ergm, get_degree_dist, get_network_attributes]
- subtitle: Epidemics
  contents: [netsim, icm, dcm, param.net, init.net, control.net, param_random, update_params,
    create_scenario_list, make_restart_point]
- subtitle: Results
  contents: [starts_with("epidemic-"), mutate_epi, get_transmat, plot.epiox_dcm, plot.epiox_transmat,
    as.phylo.transmat, as.network.epiox_transmat, get_forward_reachable, color_tea, geom_bands,
    network.collapse, brewer_ramp]
- subtitle: Modules
  contents: [get_attr, get_edgelist, get_partners, record_attr_history, create_dat_object,
    initialize.net, infection.net, ssample]

- title: Names from EpiEstim
  contents: [estimate_R, make_config, discr_si, overall_infectivity, wallinga_teunis, aggregate_inc,
    estimate_advantage, process_I_multivariant, sample_posterior_R, init_mcmc_params, plot.epiox_rt,
    as.data.frame.epiox_rt]
