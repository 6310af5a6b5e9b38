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
}
parameters {
  real<lower=0> r;
  real<lower=0> K;
  real<lower=0.2, upper=1> D;
  real log_qK;  // a loguniform prior on q is flat in this, far from its bounds
  real<lower=0> sigma;
  real<lower=0> tau;
  vector[S] x_w;
}
model {
  real v = square(fixed_cv) + square(sigma);
  real precision = inv(v);
  real tau2 = square(tau);
  vector[S] taken = C_from / K;
  vector[S] h = trend_from - log_qK;
  vector[S] Ph = exp(h);
  vector[S] grown = Ph .* (1 - r * h);
  vector[S] next = fmax(grown - taken, 0.001);
  vector[S] a = (grown - r * Ph) ./ next;
  vector[S] b = log(next) - a .* h;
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
  vector[S] gain = W .* a;
  vector[S] shift = W .* (b + tau2 * k) + spread .* x_w;
  vector[T] x;
  x[1] = log(D);
  for (t in 1:S) x[t + 1] = gain[t] * x[t] + shift[t];
  vector[S] from = x[1:S];

  r ~ lognormal(log(0.25), 0.5);
  K ~ lognormal(log(400000), 0.7);
  sigma ~ lognormal(log(0.1), 0.5);
  tau ~ lognormal(log(0.07), 0.4);
  target += sum(log(spread));
  x[2:T] ~ normal(log(fmax(exp(from) .* (1 - r * from) - taken, 0.001)), tau);
  log_I ~ normal(log_qK + x, sqrt(v));
}
