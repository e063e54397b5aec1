#' Weekly influenza A in Rio Grande do Sul, 2009 to 2020
#'
#' Notified cases of severe acute respiratory illness (SRAG) in the Brazilian
#' state of Rio Grande do Sul, and those of them that were positive for
#' influenza A. Cases of all ages are counted by the week in which symptoms
#' began, from week 16 of 2009 to week 25 of 2020.
#'
#' @section Difference from the dissertation's data:
#' De Jesus (2021) fitted an SIRS model to the 2016 and 2017 seasons of this
#' series, but from a 2020 release, most likely the one whose case definition
#' requires fever. This release does not require fever, and counts about a tenth
#' more cases. Log-likelihoods therefore differ from those that de Jesus reports.
#'
#' | Influenza A | 2016 total | 2016 peak | 2017 total | 2017 peak |
#' |:--|--:|--:|--:|--:|
#' | de Jesus (2021), Table 3.1 | 1011 | 122 | 260 | 32 |
#' | `flu_rs` | 1107 | 135 | 286 | 37 |
#'
#' `system.file("scripts", "dissertation.R", package = "epiox")` fits the dissertation's model to
#' these data, and can repeat its search.
#'
#' @format A data frame with one row a week and five columns:
#' \describe{
#'   \item{`epiyear`}{Integer: the epidemiological year.}
#'   \item{`epiweek`}{Integer: the epidemiological week, 1 to 53.}
#'   \item{`week_start`}{Date: the Sunday on which the week begins.}
#'   \item{`flu_a`}{Integer: cases positive for influenza A.}
#'   \item{`srag`}{Integer: all cases of severe acute respiratory illness.}
#' }
#' The same table is in `system.file("extdata", "flu_rs_weekly.csv", package = "epiox")`.
#' @source Collected by Brazil's Ministry of Health (SIVEP-Gripe) and processed
#'   by InfoGripe (Fiocruz and FGV), for public use with citation. These are the
#'   rows for state 43 and age group `Total` of
#'   `Dados/InfoGripe/casos_semanais_fx_etaria_virus_sem_filtro_febre.csv` in
#'   <https://github.com/infogripe/Boletim_InfoGripe>, at commit 04a50d79.
#' @references de Jesus, R. G. (2021). *Estimação para o modelo compartimental
#'   SIRS via filtragem iterada para processos de Markov parcialmente observados
#'   utilizando o pacote pomp do R: uma análise dos casos de influenza A*.
#'   Master's dissertation, Universidade Federal do Rio Grande do Sul.
#' @examples
#' plot(flu_a ~ week_start, data = flu_rs, type = "l", xlab = "", ylab = "Influenza A cases")
#'
#' # The two seasons that de Jesus (2021) fitted
#' seasons <- subset(flu_rs, epiyear %in% 2016:2017)
#' flu <- data.frame(week = seq_len(nrow(seasons)), cases = seasons$flu_a)
#' head(flu)
"flu_rs"
