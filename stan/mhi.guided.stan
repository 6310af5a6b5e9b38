// The mhi model, in its guided form. Written by zoo.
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
  int<lower=1> L;  // length of cell
  int<lower=1> T;  // length of quarter
  int<lower=1> M;  // length of compartment
  int<lower=1> G;  // length of gear
  int<lower=1> E;  // length of effect
  array[L] int<lower=1, upper=T> quarter_of;  // quarter of a cell
  array[L] int<lower=1, upper=G> gear_of;  // gear of a cell
  vector[L] log_C;  // log catch
  vector[T] landed;  // all gears' catch
  vector[L] share;  // share of its quarter's catch; 0 in the last
  array[T] int<lower=1, upper=T> next_of;  // the quarter after
  vector[L] gap;  // quarters since the gear last fished
  vector[L] opens;  // 1 in a gear's first cell
  vector[L] closes;  // 1 in a gear's last cell
  vector[T] B2;  // biomass outside
  real K;  // carrying capacity (fixed)
  real a;  // share of the competition that immigrants bear (fixed)
  array[E] int<lower=1, upper=G> gear_of_effect;
  vector[E] contrast_1;
  vector[E] contrast_2;
  vector[E] contrast_3;
  array[L] int<lower=1, upper=E> effect_of;  // quarter effect of a cell
}
transformed data {
  vector[T] usual_F = landed ./ (0.6 * K + landed / 2);  // F at a usual biomass

  // Change of variables, which leaves the posterior as it is. The sampler moves f_w, and
  // f follows from it through a Gaussian approximation of f given the parameters and data.
  // That makes f_w nearly standard normal whether the process error is large or small.
  vector[L - 1] slope;
  vector[L - 1] intercept;
  {
    vector[L] reached = closes * log(0.001);
    vector[L] rate = 1 - closes;
    slope = rate[1:L - 1];  // near the path, the step is slope * f + intercept
    intercept = reached[1:L - 1];
  }
}
parameters {
  real<lower=0> r;  // growth rate
  real<lower=0> T12;  // emigration rate
  real<lower=0> T21;  // immigration rate
  real<lower=0> N1_first;  // first local biomass
  real<lower=0> N2_first;  // first immigrant biomass
  vector<lower=0>[M] tau;  // process error
  vector<lower=0>[G] sigma_F;  // sd of a step in log F
  vector<lower=0>[G] sigma_C;  // sd of log catch
  vector[G] season_1;
  vector[G] season_2;
  vector[G] season_3;
  vector[T - 1] log_N1_z;  // what log_N1 is made from
  vector[T - 1] log_N2_z;  // what log_N2 is made from
  vector[L] f_w;  // what f is made from
}
transformed parameters {
  // quarter effect on log F
  vector[E] season = season_1[gear_of_effect] .* contrast_1 + season_2[gear_of_effect] .* contrast_2
      + season_3[gear_of_effect] .* contrast_3;

  // Change of variables, which leaves the posterior as it is. The sampler moves the errors of a
  // rough step, and the states follow from them. Their density, further on, is the model's own.
  vector[T] rough1;
  vector[T] rough2;
  {
    vector[T - 1] log_N1_error = tau[1] * log_N1_z;  // process error
    vector[T - 1] log_N2_error = tau[2] * log_N2_z;  // process error
    // log biomass by a rough step
    rough1[1] = log(N1_first);
    rough2[1] = log(N2_first);
    for (t in 1:T - 1) {
      real local2 = exp(rough1[t]);
      real immigrant2 = exp(rough2[t]);
      real net_rate2 = r - (usual_F[t] - 0.1 * log(1 + square(0.1 * K / (local2 + immigrant2))))
          - T12;
      rough1[t + 1] = rough1[t] + net_rate2 - r * (local2 + 2 * (1 - a) * immigrant2) / K
          + log_N1_error[t];
      rough2[t + 1] = rough2[t] + net_rate2 - r * (immigrant2 + 2 * a * local2) / K + T21 * B2[t]
          / immigrant2 + log_N2_error[t];
    }
  }

  vector[T] rough_N = exp(rough1) + exp(rough2);
  vector[L] walk_sd = sigma_F[gear_of] .* sqrt(gap) + 3 * opens;  // sd of a step

  // Change of variables, which leaves the posterior as it is. The sampler moves f_w, and
  // f follows from it through a Gaussian approximation of f given the parameters and data.
  // That makes f_w nearly standard normal whether the process error is large or small.
  vector[L] spread;
  vector[L] f;
  {
    vector[L] step_var = square(walk_sd);
    real fall_precision = 1 / square(tau[1]) + 1 / square(tau[2]);
    vector[T] rough_mean = (append_row(rough_N[1], rough_N[1:T - 1]) + rough_N) / 2;
    vector[T] F_from_catch = landed ./ rough_mean;
    vector[T] trust = 0.1 * fall_precision * F_from_catch;
    real net_rate = r - T12;
    vector[T] local = exp(rough1);
    vector[T] immigrant = exp(rough2);
    vector[T] fall = ((rough1 + net_rate - r * (local + 2 * (1 - a) * immigrant) / K
        - rough1[next_of]) / square(tau[1]) + (rough2 + net_rate - r * (immigrant + 2 * a * local)
        / K + T21 * B2 ./ immigrant - rough2[next_of]) / square(tau[2])) / fall_precision;
    vector[T] F_ratio = (1 + trust .* ((fall + sqrt(square(fall) + 4 / fall_precision)) / 2)) ./ (1
        + trust .* F_from_catch);
    vector[T] F_blend = F_from_catch .* F_ratio;
    vector[L] reading_var = 1 ./ (1 ./ square(sigma_C[gear_of]) + share .* (fall_precision
        * square(F_blend))[quarter_of]);
    vector[L] precision = 1 ./ reading_var;
    vector[L] own_k = (log_C - (season[effect_of] + log(rough_mean)[quarter_of]) + reading_var
        .* (share .* (fall_precision * F_blend .* (fall + F_blend .* (log(F_ratio)
        - 1)))[quarter_of])) .* precision;
    // with all later data: they weigh on f as exp(k f - J f^2 / 2)
    vector[L] J;
    vector[L] k;
    J[L] = precision[L];
    k[L] = own_k[L];
    for (n in 1:L - 1) {
      int t = L - n;
      real carry = slope[t] / (1 + step_var[t + 1] * J[t + 1]);
      J[t] = precision[t] + carry * slope[t] * J[t + 1];
      k[t] = own_k[t] + carry * (k[t + 1] - J[t + 1] * intercept[t]);
    }
    vector[L] W = 1 ./ (1 + step_var .* J);  // weight left on the step
    spread = sqrt(step_var .* W);  // sd of f, given the one before
    vector[L] gain = W .* append_row(0, slope);
    vector[L] shift = W .* (append_row(log(0.001), intercept) + step_var .* k) + spread .* f_w;
    // log F without its season
    f[1] = shift[1];
    for (t in 1:L - 1) {
      f[t + 1] = gain[t + 1] * f[t] + shift[t + 1];
    }
  }

  vector[L] f_next = (1 - closes) .* f + closes * log(0.001);  // next f, before its error
  vector[L] F = exp(f + season[effect_of]);  // fishing mortality
  vector[T] F_all = sum_by(F, quarter_of, T);  // F of all gears
  vector[T] log_N1 = rough1;  // log biomass
  vector[T] log_N2 = rough2;  // log biomass
  vector[T] net_rate_2 = r - F_all - T12;
  vector[T] local_2 = exp(log_N1);
  vector[T] immigrant_2 = exp(log_N2);
  // next log_N1, before its error
  vector[T] log_N1_next = log_N1 + net_rate_2 - r * (local_2 + 2 * (1 - a) * immigrant_2) / K;
  // next log_N2, before its error
  vector[T] log_N2_next = log_N2 + net_rate_2 - r * (immigrant_2 + 2 * a * local_2) / K + T21 * B2
      ./ immigrant_2;
  vector[T] N1 = exp(log_N1);  // local biomass
  vector[T] N2 = exp(log_N2);  // immigrant biomass
  vector[T] N = N1 + N2;  // total biomass
}
model {
  r ~ lognormal(log(0.12), 0.5);
  T12 ~ lognormal(log(0.018), 0.7);
  T21 ~ lognormal(log(0.002), 1);
  N1_first ~ lognormal(log(0.8 * K), 0.3);
  N2_first ~ lognormal(log(0.09 * K), 0.3);
  tau ~ lognormal(log(0.1), 0.4);
  sigma_F ~ lognormal(log(0.37), 0.5);
  sigma_C ~ lognormal(log(0.5), 0.5);
  season_1 ~ normal(0, 1);
  season_2 ~ normal(0, 1);
  season_3 ~ normal(0, 1);
  // Jacobian of the change to log_N1 and log_N2
  target += sum(rep_vector(log(tau[1]) + log(tau[2]), T - 1));
  target += sum(log(spread));  // Jacobian of the change from f_w to f
  f ~ normal(append_row(log(0.001), f_next[1:L - 1]), walk_sd);  // process error
  log_N1[2:T] ~ normal(log_N1_next[1:T - 1], tau[1]);  // process error
  log_N2[2:T] ~ normal(log_N2_next[1:T - 1], tau[2]);  // process error
  log_N1 - log_N2 ~ normal(log(9), 2.72);  // logit(p_local)
  // the catch
  log_C ~ normal(f + season[effect_of] + log((append_row(N[1], N[1:T - 1]) + N) / 2)[quarter_of],
      sigma_C[gear_of]);
}
generated quantities {
  vector[T] p_local = N1 ./ N;  // proportion local
  vector[L] log_lik;  // pointwise log-likelihood
  vector[L] log_C_rep;  // replicated data
  {
    vector[L] log_C_mu = f + season[effect_of] + log((append_row(N[1], N[1:T - 1]) + N)
        / 2)[quarter_of];
    vector[L] log_C_sd = sigma_C[gear_of];
    for (c in 1:L) {
      log_lik[c] = normal_lpdf(log_C[c] | log_C_mu[c], log_C_sd[c]);
      log_C_rep[c] = normal_rng(log_C_mu[c], log_C_sd[c]);
    }
  }
}
