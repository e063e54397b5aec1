#' Users' text as HTML that shows it and does nothing else
#' @param text Character.
#' @noRd
escape_html <- function(text) {
  text <- enc2utf8(text)
  text <- iconv(text, "UTF-8", "UTF-8", sub = "?")
  marks <- c("&" = "&amp;", "<" = "&lt;", ">" = "&gt;", "\"" = "&quot;", "'" = "&#39;")
  for (mark in names(marks)) {
    text <- gsub(mark, marks[[mark]], text, fixed = TRUE)
  }
  text
}

#' Elements around pieces of HTML, one for each
#' @param name String.
#' @param content Character.
#' @param class String or `NULL`.
#' @noRd
html_element <- function(name, content, class = NULL) {
  opening <- if (is.null(class)) name else sprintf("%s class=\"%s\"", name, class)
  sprintf("<%s>%s</%s>", opening, content, name)
}

#' @param columns List of character vectors of HTML.
#' @param headings Character.
#' @param caption String or `NULL`.
#' @noRd
html_table <- function(columns, headings, caption = NULL) {
  rows <- c(
    paste(html_element("th", headings), collapse = ""),
    do.call(paste0, lapply(columns, html_element, name = "td"))
  )
  c("<table>", html_element("caption", caption), html_element("tr", rows), "</table>")
}

#' Numbers, chances, dates and trends as a language writes them
#' @param x Numeric, dates or character.
#' @param words List from `bulletin_words()`.
#' @param digits Whole number: the decimals.
#' @noRd
say_number <- function(x, words, digits = 0) {
  text <- gsub("(?<=[0-9])(?=([0-9]{3})+($|[.]))", ",", sprintf("%.*f", digits, x), perl = TRUE)
  ifelse(is.na(x), "&ndash;", chartr(",.", paste0(words$thousands, words$decimal), text))
}

say_chance <- function(x) {
  text <- ifelse(x > 0.99, "&gt;99%", ifelse(x < 0.01, "&lt;1%", sprintf("%.0f%%", 100 * x)))
  ifelse(is.na(x), "&ndash;", text)
}

say_date <- function(x, words) {
  parts <- as.POSIXlt(x)
  paste0(parts$mday, "&nbsp;", strsplit(words$months, " ")[[1]][parts$mon + 1])
}

say_trend <- function(x, words) html_element("span", unlist(words[x]), paste("trend", x))

#' Medians with their ranges
#' @param x Data frame of `lower`, `median` and `upper`.
#' @inheritParams say_number
#' @noRd
say_range <- function(x, words, digits = 0) {
  text <- lapply(x[c("lower", "median", "upper")], say_number, words, digits)
  range <- paste0(" <small>(", sprintf(words$range, text$lower, text$upper), ")</small>")
  paste0(text$median, ifelse((x$lower < x$upper) %in% TRUE, range, ""))
}

#' The lines of the whole page
#' @param x An `epiox_nowcast`.
#' @param parts List of what `region_page()` gives.
#' @param has_rt Logical.
#' @inheritParams say_number
#' @noRd
bulletin_page <- function(x, parts, has_rt, words) {
  last <- x$first_day + length(x$dates) * x$period - 1
  unit <- period_name(x$period)
  delay <- if (x$max_delay == 1) words[[paste0("one_", unit)]] else
    sprintf(words[[paste0(unit, "s")]], x$max_delay)
  field <- function(name) unlist(lapply(parts, `[[`, name))
  overview <- if (length(parts) > 1) {
    links <- sprintf("<a href=\"#region-%d\">%s</a>", seq_along(parts), field("name"))
    columns <- lapply(list(links, field("latest"), field("trend")), `[`, order(-field("rank")))
    latest <- paste(words[[unit]], say_date(max(x$dates), words))
    html_table(columns, c(words$region, latest, words$trend))
  }
  key <- c(words$key_trend, if (has_rt) words$key_rt else words$key_growth, words$key_limits)
  c(
    "<!DOCTYPE html>", sprintf("<html lang=\"%s\">", words$tag), "<head><meta charset=\"utf-8\">",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">",
    html_element("title", words$title), "<style>",
    readLines(system.file("bulletin", "style.css", package = "epiox")), "</style></head><body>",
    html_element("h1", words$title),
    html_element("p", paste(
      sprintf(words$up_to, paste(say_date(last, words), format(last, "%Y"))),
      if (x$max_delay > 0) sprintf(words$late, delay)
    )),
    overview, field("section"),
    "<section>", html_element("h2", words$key), html_element("p", key, "note"), "</section>",
    "</body></html>"
  )
}

#' One region's `section`, and its `name`, `latest` count, `trend` and `rank` in the overview
#' @inheritParams bulletin_page
#' @param k Whole number: the region.
#' @param growth Data frame from `weekly_growth()`.
#' @param coverage One row of `recent_coverage()`, or `NULL`.
#' @noRd
region_page <- function(x, k, growth, coverage, has_rt, words) {
  name <- if (identical(x$regions, "all")) words$all else escape_html(x$regions[k])
  probs <- c(lower = 0.05, low = 0.25, median = 0.5, high = 0.75, upper = 0.95)
  periods <- latest_periods(x, if (x$period == 1) 56 else 20, k, probs)
  is_future <- periods$dates > max(x$dates)
  now <- sum(!is_future)
  has_failed <- x$regions[k] %in% x$failed$region || all(is.na(growth$chance))
  trend <- if (has_failed) "unclear" else growth$trend[1]
  body <- if (!all(is.na(periods$median))) {
    rows <- periods[seq_len(nrow(periods)) > now - shown_periods(x), ]
    seen <- ifelse(rows$dates > max(x$dates), words$forecast, say_number(rows$seen, words))
    c(
      chart_svg(periods, now, x$max_delay, name, words),
      html_element("p", paste(words$chart, if (any(is_future)) words$dashes), "note"),
      html_table(
        list(say_date(rows$dates, words), seen, say_range(rows, words)),
        c(words[[period_name(x$period)]], words$seen, words$estimate), words$cases
      )
    )
  }
  section <- c(
    sprintf("<section id=\"region-%d\">", k), html_element("h2", name),
    html_element("p", if (has_failed) words$failed else say_growth(growth, has_rt, words)), body,
    if (!has_failed) growth_table(growth, words),
    if (!has_failed && x$max_delay + x$horizon > 0) say_coverage(coverage, words), "</section>"
  )
  list(
    name = name, section = section, latest = say_number(periods$median[now], words),
    trend = say_trend(trend, words),
    rank = if (trend == "unclear") 0.5 else growth$chance[1]
  )
}

#' The sentences on a region's trend. If the last week is unclear, they add the last that is not.
#' @inheritParams region_page
#' @noRd
say_growth <- function(growth, has_rt, words) {
  clear <- which(growth$trend != "unclear")[1]
  paste(c(
    paste0(words$trend, ":"), say_trend(growth$trend[1], words), "<br>",
    if (isTRUE(growth$few[1])) words$few else sprintf(words$chance, say_chance(growth$chance[1])),
    if (isTRUE(clear > 1)) {
      sprintf(words$earlier, say_date(growth$end[clear], words), words[[growth$trend[clear]]])
    },
    if (has_rt && is.null(growth[["median"]])) words$no_rt
  ), collapse = " ")
}

#' @inheritParams region_page
#' @noRd
growth_table <- function(growth, words) {
  growth <- growth[rev(seq_len(nrow(growth))), ]
  has_rt <- !is.null(growth[["median"]])
  growth[growth$few %in% TRUE, c("chance", if (has_rt) c("lower", "median", "upper"))] <- NA
  columns <- c(
    list(say_date(growth$end, words)), if (has_rt) list(say_range(growth, words, 2)),
    list(say_chance(growth$chance), unlist(words[growth$trend]))
  )
  headings <- c(words$ending, if (has_rt) words$rt, words$chance_short, words$trend)
  html_table(columns, headings, words$growth)
}

#' @inheritParams region_page
#' @noRd
say_coverage <- function(coverage, words) {
  if (!isTRUE(coverage$n > 0)) {
    return(html_element("p", words$no_backtest, "note"))
  }
  shares <- sprintf("%.0f%%", 100 * c(coverage$coverage_90, coverage$coverage_50))
  text <- sprintf(words$backtest, coverage$n, shares[1], shares[2])
  html_element("p", paste(text, if (coverage$coverage_90 < 0.75) words$narrow), "note")
}

#' A region's bars and bands, as SVG whose labels can be read on a phone
#' @param periods Data frame of `dates`, `seen`, and five quantiles from `lower` to `upper`.
#' @param now,open Whole numbers: the row of the last period seen, and how many are incomplete.
#' @param name String: HTML.
#' @inheritParams say_number
#' @noRd
chart_svg <- function(periods, now, open, name, words) {
  ticks <- pretty(c(0, max(periods$upper, periods$seen, 4, na.rm = TRUE)), 4)
  left <- 10 + 7 * nchar(say_number(max(ticks), words))
  width <- (350 - left) / nrow(periods)
  x <- left + width * (seq_len(nrow(periods)) - 0.5)
  y <- function(value) 185 - 175 * value / max(ticks)
  bars <- which(periods$seen > 0)
  drawn <- which(seq_along(x) >= now - open & !is.na(periods$median))
  points <- function(rows, values) {
    paste(sprintf("%.1f,%.1f", x[rows], y(values[rows])), collapse = " ")
  }
  band <- function(lower, upper) {
    outline <- paste(points(drawn, lower), points(rev(drawn), upper))
    sprintf("<polygon class=\"band\" points=\"%s\"/>", outline)
  }
  line <- "<line class=\"%s\" x1=\"%.1f\" x2=\"%.1f\" y1=\"%.1f\" y2=\"%.1f\"/>"
  label <- "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%s</text>"
  step <- ceiling(70 / width)
  named <- which((seq_along(x) - now) %% step == 0 & x < 338)
  c(
    sprintf("<svg viewBox=\"0 0 360 208\" role=\"img\" aria-label=\"%s: %s\">", words$cases, name),
    sprintf(line, "grid", left, 350, y(ticks), y(ticks)),
    sprintf(label, left - 4, y(ticks) + 4, "end", say_number(ticks, words)),
    sprintf(label, x[named], 203, "middle", say_date(periods$dates[named], words)),
    sprintf(
      "<rect class=\"bar\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\"/>",
      x[bars] - 0.42 * width, y(periods$seen[bars]), 0.84 * width, 185 - y(periods$seen[bars])
    ),
    band(periods$lower, periods$upper), band(periods$low, periods$high),
    sprintf("<polyline class=\"median\" points=\"%s\"/>", points(drawn, periods$median)),
    if (now < length(x)) sprintf(line, "now", x[now] + width / 2, x[now] + width / 2, 10, 185),
    "</svg>"
  )
}
