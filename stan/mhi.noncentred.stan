// The mhi model, in its noncentred form. Written by zoo.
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
  vector[L] f_z;  // standardised errors of f
  vector[T - 1] log_N1_z;  // standardised errors of log_N1
  vector[T - 1] log_N2_z;  // standardised errors of log_N2
}
transformed parameters {
  // quarter effect on log F
  vector[E] season = season_1[gear_of_effect] .* contrast_1 + season_2[gear_of_effect] .* contrast_2
      + season_3[gear_of_effect] .* contrast_3;
  vector[L] walk_sd = sigma_F[gear_of] .* sqrt(gap) + 3 * opens;  // sd of a step
  vector[L] f_error = walk_sd .* f_z;  // process error
  // log F without its season
  vector[L] f;
  f[1] = log(0.001) + f_error[1];
  for (t in 1:L - 1) {
    f[t + 1] = (1 - closes[t]) * f[t] + closes[t] * log(0.001) + f_error[t + 1];
  }
  vector[L] F = exp(f + season[effect_of]);  // fishing mortality
  vector[T] F_all = sum_by(F, quarter_of, T);  // F of all gears
  vector[T - 1] log_N1_error = tau[1] * log_N1_z;  // process error
  vector[T - 1] log_N2_error = tau[2] * log_N2_z;  // process error
  // log biomass
  vector[T] log_N1;
  vector[T] log_N2;
  log_N1[1] = log(N1_first);
  log_N2[1] = log(N2_first);
  for (t in 1:T - 1) {
    real net_rate = r - F_all[t] - T12;
    real local = exp(log_N1[t]);
    real immigrant = exp(log_N2[t]);
    log_N1[t + 1] = log_N1[t] + net_rate - r * (local + 2 * (1 - a) * immigrant) / K
        + log_N1_error[t];
    log_N2[t + 1] = log_N2[t] + net_rate - r * (immigrant + 2 * a * local) / K + T21 * B2[t]
        / immigrant + log_N2_error[t];
  }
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
  f_z ~ normal(0, 1);
  log_N1_z ~ normal(0, 1);
  log_N2_z ~ normal(0, 1);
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
