# Albacore scenario 5, centred, written by hand for speed: the benchmark's yardstick.
# It has the generated script's functions and sampled nodes, so that zoo can run either.
library(nimble)

code <- nimbleCode({
  log_r ~ dnorm(log(0.25), sd = 0.5)
  log_K ~ dnorm(log(400000), sd = 0.7)
  log_qK ~ dflat()  # q is loguniform, and its bounds are far from the posterior
  log_sigma ~ dnorm(log(0.1), sd = 0.5)
  log_tau ~ dnorm(log(0.07), sd = 0.4)
  D ~ dunif(0.2, 1)
  r <- exp(log_r)
  K <- exp(log_K)
  tau <- exp(log_tau)
  obs_sd <- sqrt(fixed_cv^2 + exp(2 * log_sigma))
  x[1] <- log(D)
  for (t in 2:years) {
    x[t] ~ dnorm(log(max(exp(x[t - 1]) * (1 - r * x[t - 1]) - C[t - 1] / K, 0.001)), sd = tau)
  }
  for (t in 1:years) {
    log_I[t] ~ dnorm(log_qK + x[t], sd = obs_sd)
  }
})

build_model <- function(data) {
  constants <- list(years = data$T_, C = data$C, fixed_cv = data$fixed_cv)
  nimbleModel(code, constants, data["log_I"], calculate = FALSE)
}

configure <- function(model, samplers) {
  monitors <- c("r", "K", "D", "log_qK", "log_sigma", "obs_sd", "tau", "x")
  configureMCMC(model, monitors = monitors, print = FALSE)
}

run_chain <- function(mcmc, data, inits, seed, warmup, draws, thin) {
  s <- runMCMC(mcmc, niter = (warmup + draws) * thin, nburnin = warmup * thin, thin = thin,
               inits = inits, setSeed = seed, progressBar = FALSE)
  x <- s[, startsWith(colnames(s), "x[")]
  by_year <- function(series) matrix(series, nrow(x), ncol(x), byrow = TRUE)
  r <- s[, "r"]
  K <- s[, "K"]
  log_qK <- s[, "log_qK"]
  B <- K * exp(x)
  Bmsy <- K / exp(1)
  lapply(FUN = as.matrix, list(
    r = r, K = K, D = s[, "D"], q = exp(log_qK) / K, qK = exp(log_qK), log_qK = log_qK,
    sigma = exp(s[, "log_sigma"]), tau = s[, "tau"], x = x, x_later = x[, -1],
    Bmsy = Bmsy, Fmsy = r, MSY = r * Bmsy, depletion = exp(x), B = B, B_Bmsy = B / Bmsy,
    F_Fmsy = by_year(data$C) / B / r,
    log_lik = dnorm(by_year(data$log_I), log_qK + x, s[, "obs_sd"], log = TRUE)
  ))
}
