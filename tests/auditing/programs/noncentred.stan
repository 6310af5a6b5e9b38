// Innovations are sampled, with log K, and biomass runs on for one more year.
data {
  int Y; int M;
  vector[Y] landings; array[M] int seen; vector[M] cpue; vector[M] cv;
}
parameters {
  real log_K;
  real<lower=0> r;
  real log_qK;
  real<lower=0> sigma;
  real<lower=0> tau;
  vector[Y] z;
}
transformed parameters {
  real K = exp(log_K);
  vector[Y + 1] B;
  B[1] = K;
  for (t in 1:Y)
    B[t+1] = fmax(B[t] + r * B[t] * (1 - B[t] / K) - landings[t], 1e-4 * K) * exp(tau * z[t]);
}
model {
  K ~ lognormal(log(10 * max(landings)), 0.7);
  target += log_K;
  r ~ lognormal(log(0.25), 0.5);
  log_qK ~ normal(mean(log(cpue)), 2);
  sigma ~ lognormal(log(0.1), 0.5);
  tau ~ lognormal(log(0.07), 0.4);
  z ~ std_normal();
  log(cpue) ~ normal(log_qK + log(B[seen] / K), sqrt(square(sigma) + square(cv)));
}
generated quantities {
  real qK = exp(log_qK);
  real MSY = r * K / 4;
}
