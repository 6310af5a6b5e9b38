// The schaefer model, in its noncentred form. Written by zoo.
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
  real<lower=0> r;  // growth rate
  real<lower=0> K;  // carrying capacity
  real<lower=0> qK;  // index at B = K
  real<lower=0> sigma;  // extra observation error
  real<lower=0> tau;  // process error
  vector[T - 1] x_z;  // standardised errors of x
}
transformed parameters {
  vector[N] obs_var = square(cv) + square(fixed_cv) + square(sigma);  // variance of log_I
  vector[T - 1] x_error = tau * x_z;  // process error
  // log(B / K)
  vector[T] x;
  x[1] = log(D);
  for (t in 1:T - 1) {
    real P = exp(x[t]);
    real P_next = fmax(P + r * P * (1 - P) - C[t] / K, 0.001);
    x[t + 1] = log(P_next) + x_error[t];
  }
}
model {
  r ~ lognormal(log(0.25), 0.5);
  K ~ lognormal(log(10 * C_max), 0.7);
  qK ~ lognormal(log(I_mean), 2);
  sigma ~ lognormal(log(0.1), 0.5);
  tau ~ lognormal(log(0.07), 0.4);
  x_z ~ normal(0, 1);
  log_I ~ normal(log(qK) + x[year_of], sqrt(obs_var));  // the index
}
generated quantities {
  real q = qK / K;  // catchability
  real Bmsy = 0.5 * K;  // biomass that gives MSY
  real Fmsy = r / 2;  // harvest rate that gives MSY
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
