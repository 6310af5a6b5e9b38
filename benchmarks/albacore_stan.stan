// Albacore scenario 5 in the guided form, written by hand for speed: the benchmark's yardstick.
data {
  int T;
  vector[T] C;
  vector[T] log_I;
  real fixed_cv;
  vector[T] trend;
}
transformed data {
  int S = T - 1;
  vector[S] C_from = C[1:S];
  vector[S] trend_from = trend[1:S];
  vector[S] trend_to = trend[2:T];
  vector[S] ratio = exp(trend_from - trend_to);
}
parameters {
  real<lower=0> r;
  real<lower=0> K;
  real D_z;
  real log_qB;
  real<lower=0> sigma;
  real<lower=0> tau;
  vector[S] x_w;
}
model {
  real stretch = sqrt(2.5 + square(D_z) / 4);
  real D = 0.2 + 0.8 * inv_logit(stretch * D_z);
  real free_qK = log_qB - log(D);
  real log_qK = log(exp(free_qK) + 1e-12 * K);  // q is loguniform, from 1e-12
  real v = square(fixed_cv) + square(sigma);
  real precision = inv(v);
  real tau2 = square(tau);
  vector[S] taken = C_from / K;
  vector[S] h = trend_from - log_qK;
  vector[S] h_to = trend_to - log_qK;
  vector[S] kept = ratio .* (1 - r * h);
  vector[S] a = kept - r * ratio;
  vector[S] b = h_to + kept - taken .* exp(-h_to) - 1 - a .* h;
  vector[T] own = (log_I - log_qK) * precision;
  vector[S] J;  // entry t is for year t + 1
  vector[S] k;
  J[S] = precision;
  k[S] = own[T];
  for (n in 1:S - 1) {
    int t = T - n;
    real carry = a[t] / (1 + tau2 * J[t]);
    J[t - 1] = precision + carry * a[t] * J[t];
    k[t - 1] = own[t] + carry * (k[t] - J[t] * b[t]);
  }
  vector[S] W = inv(1 + tau2 * J);
  vector[S] spread = tau * sqrt(W);
  vector[S] shift = tau2 * W .* k + spread .* x_w;
  vector[T] x;
  x[1] = log(D);
  for (t in 1:S) {
    x[t + 1] = W[t] * log(fmax(exp(x[t]) * (1 - r * x[t]) - taken[t], 0.001)) + shift[t];
  }
  vector[S] from = x[1:S];

  r ~ lognormal(log(0.25), 0.5);
  K ~ lognormal(log(400000), 0.7);
  sigma ~ lognormal(log(0.1), 0.5);
  tau ~ lognormal(log(0.07), 0.4);
  target += log((D - 0.2) * (1 - D) * (2.5 + square(D_z) / 2) / stretch);
  target += free_qK - log_qK + sum(log(spread));
  x[2:T] ~ normal(log(fmax(exp(from) .* (1 - r * from) - taken, 0.001)), tau);
  log_I ~ normal(log_qK + x, sqrt(v));
}
