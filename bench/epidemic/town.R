#' The people of a town, each with an age and the numbers of their home, class and workplace
#' @param n Whole number.
town_people <- function(n) {
  age <- sample(c("child", "adult", "old"), n, replace = TRUE, prob = c(0.2, 0.62, 0.18))
  in_groups <- function(is_member, size) {
    replace(rep(NA, n), which(is_member), sample(ceiling(seq_len(sum(is_member)) / size)))
  }
  data.frame(
    age,
    home = sample.int(n / 2.5, n, replace = TRUE), school = in_groups(age == "child", 25),
    work = in_groups(age == "adult", 8)
  )
}

#' The same town as three graphs, which have about six ties for each person in all
#' @inheritParams town_people
town_layers <- function(n) {
  people <- town_people(n)
  lapply(people[-1], function(group) {
    pairs <- merge(stats::na.omit(data.frame(group, a = 1:n)), data.frame(group, b = 1:n))
    edges <- unname(as.matrix(pairs[pairs$a < pairs$b, c("a", "b")]))
    graph <- list(n = n, edges = edges, attributes = list(age = people$age))
    structure(graph, class = "epiox_graph")
  })
}
