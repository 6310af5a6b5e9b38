// Depletion is sampled, with variances and precisions, and there is no floor.
data {
  int Y; int M;
  vector[Y] landings; array[M] int seen; vector[M] cpue; vector[M] cv;
}
parameters {
  real<lower=0> r;
  real<lower=0> K;
  real<lower=0> q;
  real<lower=0> sigma2;
  real<lower=0> itau2;
  vector<lower=0>[Y - 1] later;
}
transformed parameters {
  vector[Y] P = append_row(1, later);
}
model {
  r ~ lognormal(log(0.25), 0.5);
  K ~ lognormal(log(10 * max(landings)), 0.7);
  q ~ lognormal(mean(log(cpue)) - log(K), 2);
  sigma2 ~ lognormal(log(0.01), 1);
  itau2 ~ lognormal(-2 * log(0.07), 0.8);
  for (t in 2:Y)
    P[t] ~ lognormal(log(P[t-1] + r * P[t-1] * (1 - P[t-1]) - landings[t-1] / K), inv_sqrt(itau2));
  for (i in 1:M)
    cpue[i] ~ lognormal(log(q * K * P[seen[i]]), sqrt(sigma2 + cv[i]^2));
}
