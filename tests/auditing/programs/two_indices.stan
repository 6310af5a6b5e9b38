// Fox's curve in log biomass, with two indices that are stated apart.
data {
  int Y; int M;
  vector[Y] landings; array[M] int seen; vector[M] cpue;
}
transformed data {
  vector[M] other = 40 * cpue ^ 0.8;
}
parameters {
  real log_K;
  real<lower=0> r, q1, q2, sigma, tau;
  vector[Y - 1] later;
}
transformed parameters {
  real K = exp(log_K);
  vector[Y] log_B = append_row(log_K, later);
}
model {
  vector[Y] B = exp(log_B);
  vector[Y] expected = fmax(B + r * B .* (log_K - log_B) - landings, 0.001 * K);
  log_K ~ normal(log(10 * max(landings)), 0.7);
  r ~ gamma(4, 20);
  [q1, q2] ~ lognormal(log(1e-4), 3);
  sigma ~ lognormal(log(0.1), 0.5);
  tau ~ lognormal(log(0.07), 0.4);
  later ~ normal(log(expected[:(Y - 1)]), tau);
  log(cpue) ~ normal(log(q1) + log_B[seen], sigma);
  log(other) ~ normal(log(q2) + log_B[seen], sigma);
}
