# Endless work must end at a time limit. A limit that strikes just as the engine calls its watcher,
# before the handlers are set, comes back as an interrupt.
expect_stoppable <- function(code, seconds = 0.3) {
  on.exit(setTimeLimit())
  ending <- tryCatch(
    {
      setTimeLimit(elapsed = seconds, transient = TRUE)
      force(code)
      "finished"
    },
    error = conditionMessage,
    interrupt = function(condition) "interrupted"
  )
  expect_match(ending, "time limit|^interrupted$")
}
