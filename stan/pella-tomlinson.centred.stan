// The pella-tomlinson model, in its centred form. Written by zoo.
data {
  int<lower=1> T;  // length of year
  int<lower=1> N;  // length of point
  array[N] int<lower=1, upper=T> year_of;  // year of each point
  vector[T] C;  // catch
  vector[N] log_I;  // log index
  vector[N] cv;  // cv that came with the index
  real C_max;  // largest catch
  real I_mean;  // geometric mean of the index
  real D;  // first biomass over K (fixed)
  real fixed_cv;  // cv added to every point
}
parameters {
  real<lower=0> z;  // shape of the production curve
  real<lower=0> r;  // growth rate
  real<lower=0> K;  // carrying capacity
  real<lower=0> qK;  // index at B = K
  real<lower=0> sigma;  // extra observation error
  real<lower=0> tau;  // process error
  vector[T - 1] x_later;  // x after its first value
}
transformed parameters {
  vector[N] obs_var = square(cv) + square(fixed_cv) + square(sigma);  // variance of log_I
  vector[T] x = append_row(log(D), x_later);  // log(B / K)
  vector[T] P = exp(x);
  vector[T] P_next = fmax(P + r * P .* (1 - pow(P, z)) - C / K, 0.001);
  vector[T] x_next = log(P_next);  // next x, before its error
}
model {
  z ~ lognormal(0, 0.5);
  r ~ lognormal(log(0.25), 0.5);
  K ~ lognormal(log(10 * C_max), 0.7);
  qK ~ lognormal(log(I_mean), 2);
  sigma ~ lognormal(log(0.1), 0.5);
  tau ~ lognormal(log(0.07), 0.4);
  x_later ~ normal(x_next[1:T - 1], tau);  // process error
  log_I ~ normal(log(qK) + x[year_of], sqrt(obs_var));  // the index
}
generated quantities {
  real q = qK / K;  // catchability
  real Bmsy = pow(z + 1, -1 / z) * K;  // biomass that gives MSY
  real Fmsy = r * z / (z + 1);  // harvest rate that gives MSY
  real MSY = Bmsy * Fmsy;  // maximum sustainable yield
  vector[T] depletion = exp(x);  // biomass over K
  vector[T] B = K * depletion;  // biomass at the start of the year
  vector[T] B_Bmsy = B / Bmsy;  // biomass over Bmsy
  vector[T] F_Fmsy = C ./ B / Fmsy;  // harvest rate over Fmsy
  vector[N] log_lik;  // pointwise log-likelihood
  vector[N] log_I_rep;  // replicated data
  {
    vector[N] log_I_mu = log(qK) + x[year_of];
    vector[N] log_I_sd = sqrt(obs_var);
    for (n in 1:N) {
      log_lik[n] = normal_lpdf(log_I[n] | log_I_mu[n], log_I_sd[n]);
      log_I_rep[n] = normal_rng(log_I_mu[n], log_I_sd[n]);
    }
  }
}
