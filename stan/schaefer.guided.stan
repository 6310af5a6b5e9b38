// The schaefer model, in its guided form. Written by zoo.
functions {
  // Adds up the entries that share a group.
  vector sum_by(vector entries, array[] int group, int groups) {
    vector[rows(entries)] v = entries;  // worked out once, and not at each turn of the loop
    vector[groups] sums = rep_vector(0, groups);
    for (n in 1:rows(v)) sums[group[n]] += v[n];
    return sums;
  }
}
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
  vector[T] trend;  // smoothed log index
  vector[T] lead_in;  // weight on the index: rises by its first point
}
parameters {
  real<lower=0> r;  // growth rate
  real<lower=0> K;  // carrying capacity
  real<lower=0> qK;  // index at B = K
  real<lower=0> sigma;  // extra observation error
  real<lower=0> tau;  // process error
  vector[T - 1] x_w;  // what x is made from
}
transformed parameters {
  vector[N] obs_var = square(cv) + square(fixed_cv) + square(sigma);  // variance of log_I

  // Change of variables, which leaves the posterior as it is. The sampler moves x_w, and
  // x follows from it through a Gaussian approximation of x given the parameters and data.
  // That makes x_w nearly standard normal whether the process error is large or small.
  vector[T - 1] spread;
  vector[T] x;
  {
    vector[T] path = lead_in .* (trend - log(qK)) + (1 - lead_in) * log(D);  // a rough path for x
    vector[T] P_on_path = exp(path);
    vector[T] level = P_on_path + r * P_on_path .* (1 - P_on_path) - C / K;
    vector[T] level_slope = P_on_path + (r * P_on_path .* (1 - P_on_path) - r * P_on_path
        .* P_on_path);
    // near the path, the step is slope * x + intercept
    vector[T - 1] slope = level_slope[1:T - 1] ./ P_on_path[2:T];
    vector[T - 1] intercept = path[2:T] + level[1:T - 1] ./ P_on_path[2:T] - 1 - slope
        .* path[1:T - 1];
    real step_var = square(tau);
    vector[N] precision = 1 ./ obs_var;
    vector[T] own_J = sum_by(precision, year_of, T);  // what each time's own data say
    vector[T] own_k = sum_by((log_I - log(qK)) .* precision, year_of, T);
    // with all later data: they weigh on x as exp(k x - J x^2 / 2)
    vector[T] J;
    vector[T] k;
    J[T] = own_J[T];
    k[T] = own_k[T];
    for (n in 1:T - 1) {
      int t = T - n;
      real carry = slope[t] / (1 + step_var * J[t + 1]);
      J[t] = own_J[t] + carry * slope[t] * J[t + 1];
      k[t] = own_k[t] + carry * (k[t + 1] - J[t + 1] * intercept[t]);
    }
    vector[T - 1] W = 1 ./ (1 + step_var * J[2:T]);  // weight left on the step
    spread = sqrt(step_var * W);  // sd of x, given the one before
    vector[T - 1] shift = W .* (step_var * k[2:T]) + spread .* x_w;
    // log(B / K)
    x[1] = log(D);
    for (t in 1:T - 1) {
      real P_mapped = exp(x[t]);
      real P_next_mapped = fmax(P_mapped + r * P_mapped * (1 - P_mapped) - C[t] / K, 0.001);
      x[t + 1] = W[t] * log(P_next_mapped) + shift[t];
    }
  }

  vector[T] P = exp(x);
  vector[T] P_next = fmax(P + r * P .* (1 - P) - C / K, 0.001);
  vector[T] x_next = log(P_next);  // next x, before its error
}
model {
  r ~ lognormal(log(0.25), 0.5);
  K ~ lognormal(log(10 * C_max), 0.7);
  qK ~ lognormal(log(I_mean), 2);
  sigma ~ lognormal(log(0.1), 0.5);
  tau ~ lognormal(log(0.07), 0.4);
  target += sum(log(spread));  // Jacobian of the change from x_w to x
  x[2:T] ~ normal(x_next[1:T - 1], tau);  // process error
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
