# From data frames to a forecast and back. Needs httr2 and jsonlite; run it from the repository's root.
library(httr2)

service <- Sys.getenv("ENROLCAST_URL", "http://127.0.0.1:8000")

post <- function(route, body, accept = "application/json") {
  request(paste0(service, route)) |>
    req_headers(Accept = accept, `X-API-Key` = Sys.getenv("ENROLCAST_KEY")) |>
    req_body_json(body) |>
    req_error(body = \(response) resp_body_json(response, check_type = FALSE)$detail) |>
    req_perform()
}

# As text, ids keep their leading zeros; and "NA" is Namibia.
read <- function(path) read.csv(path, colClasses = "character", na.strings = "")
sites <- read("examples/sites.csv")
patients <- read("examples/patients.csv")

# A data frame is sent as a list of rows, and an NA is left out of its row.
trial <- list(
  as_of = "2025-06-30",
  centres = data.frame(id = sites$centre, country = sites$country, opened_on = sites$opened_on),
  patients = patients[c("centre", "enrolled_on")]
)
question <- list(trial = trial, target = 600, deadline = "2026-05-31")

forecast <- post("/forecast", question) |> resp_body_json(simplifyVector = TRUE)
writeLines(paste("Most likely", forecast$completion$median_on))
writeLines(sprintf("Warning: %s", forecast$warnings$message))

curve <- read.csv(text = post("/forecast", question, accept = "text/csv") |> resp_body_string())
print(head(curve))
