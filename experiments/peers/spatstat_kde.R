# spatstat's density.ppp with edge correction. The setting `sigma` fixes the bandwidth; left out, bw.ppl selects it by
# likelihood, or with `criterion = "squared_error"`, bw.diggle does.

suppressPackageStartupMessages(library(spatstat.explore))

folder <- tail(commandArgs(trailingOnly = TRUE), 1)
job <- jsonlite::fromJSON(file.path(folder, "job.json"))

# The values of an npy file of version 1, in row order.
read_npy <- function(name, what, size) {
  path <- file.path(folder, name)
  connection <- file(path, "rb")
  on.exit(close(connection))
  readBin(connection, "raw", 8)
  readBin(connection, "raw", readBin(connection, "integer", size = 2, signed = FALSE, endian = "little"))
  readBin(connection, what, file.size(path) / size, size = size, endian = "little")
}

# R keeps a matrix column by column, which npy calls Fortran order.
write_npy <- function(name, values) {
  header <- sprintf("{'descr': '<f8', 'fortran_order': True, 'shape': (%d, %d), }", nrow(values), ncol(values))
  connection <- file(file.path(folder, name), "wb")
  on.exit(close(connection))
  writeBin(c(as.raw(0x93), charToRaw("NUMPY"), as.raw(c(1, 0, 118, 0))), connection)
  writeBin(charToRaw(sprintf("%-117s\n", header)), connection)
  writeBin(as.double(values), connection, endian = "little")
}

points <- matrix(read_npy("points.npy", "double", 8), ncol = 2, byrow = TRUE)
weights <- read_npy("weights.npy", "double", 8)
inside <- matrix(read_npy("window.npy", "integer", 1) == 1, nrow = job$rows, byrow = TRUE)
start <- Sys.time()

# spatstat has its first row in the south.
flip <- function(values) values[rev(seq_len(nrow(values))), , drop = FALSE]
window <- owin(job$extent[c(1, 3)], job$extent[c(2, 4)], mask = if (!all(inside)) flip(inside))
pattern <- ppp(points[, 1], points[, 2], window = window, check = FALSE)
if (all(weights == 1)) weights <- NULL
sigma <- job$settings$sigma
if (is.null(sigma) && identical(job$settings$criterion, "squared_error")) {
  # On thousands of points the default is the border correction, which selects far too wide a kernel for an uneven density.
  # A mask has no isotropic correction.
  sigma <- as.numeric(bw.diggle(pattern, correction = if (all(inside)) "isotropic" else "translate"))
}
if (is.null(sigma)) sigma <- as.numeric(bw.ppl(pattern, weights = weights))
image <- density(pattern, sigma, weights = weights, edge = TRUE, dimyx = c(job$rows, job$cols), positive = TRUE)

values <- flip(as.matrix(image))
values[is.na(values)] <- 0
report <- list(seconds = as.numeric(Sys.time() - start, units = "secs"), settings = list(sigma = sigma))
write_npy("density.npy", values)
jsonlite::write_json(report, file.path(folder, "fit.json"), auto_unbox = TRUE, digits = NA)
