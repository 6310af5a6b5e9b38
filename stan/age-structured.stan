// The age-structured model, in its guided form. Written by zoo.
data {
  int<lower=1> Y;  // length of year
  int<lower=1> S;  // length of season
  int<lower=1> F;  // length of fishery
  int<lower=1> L;  // length of length
  int<lower=1> Z;  // length of sex
  int<lower=1> A;  // length of age
  int<lower=1> rounds;  // length of round.1
  int<lower=1> rounds2;  // length of round.2
  int<lower=1> Q;  // length of catchability
  int<lower=1> P;  // length of point
  array[Y, S] vector[F] C;  // catch (t)
  array[Y] vector[S] settled;  // 1 in the first equilibrium
  array[F] vector[L] p;  // observed share
  vector[L] midpoint;  // of a length bin
  array[S, Z, A] vector[L] key;  // age-length key
  array[S, Z] vector[A] w;  // weight (t)
  array[Z] vector[A] fecundity;  // mature female weight (t)
  vector[S] spawning;  // 1 when SSB is taken
  vector[S] recruiting;  // 1 when recruits enter
  array[S] vector[A] present;  // 0 before recruitment
  vector[A] entering;  // each sex's share of recruits
  real D;  // depletion in the first year (fixed)
  real M;  // natural mortality in a year (fixed)
  real steepness;  // of recruitment (fixed)
  real sigma_R;  // sd of recruitment deviations (fixed)
  vector[Q] points;  // that share a q
  vector[P] log_I;  // log index
  array[P] int<lower=1, upper=Y> year_of;
  array[P] int<lower=1, upper=S> season_of;
  array[P] int<lower=1, upper=F> fishery_of;
  array[F] vector[L] log_p;
}
transformed data {
  array[S, Z] matrix[A, L] key_matrix;
  real spr_unfished;
  array[S] vector[F] share;
  real log_spr_ratio;
  real survival;
  vector[Y] part25;
  {
    for (t in 1:S) {
      for (g in 1:Z) {
        for (a in 1:A) {
          key_matrix[t, g, a] = key[t, g, a]';
        }
      }
    }
    real u_unfished = 0;
    array[S] vector[A] z_unfished;  // mortality in a season
    for (t in 1:S) {
      z_unfished[t] = present[t] * (M / 2 - log(1 - u_unfished));
    }
    vector[A] z_year_unfished;
    vector[A] summed = rep_vector(0, A);
    for (t in 1:S) {
      summed += z_unfished[t];
    }
    z_year_unfished = summed;
    vector[A] z_younger_unfished = cumulative_sum(z_year_unfished) - z_year_unfished;
    array[S] vector[A] part;
    vector[A] so_far = rep_vector(0, A);
    for (t in 1:S) {
      so_far += z_unfished[t];
      part[t] = so_far;
    }
    array[S] vector[A] z_so_far_unfished;
    for (t in 1:S) {
      z_so_far_unfished[t] = z_younger_unfished + part[t] - z_unfished[t];
    }
    array[S] vector[A] alive_unfished;
    for (t in 1:S) {
      alive_unfished[t] = exp(-z_so_far_unfished[t]);
    }
    array[S] vector[A] n_unfished;  // numbers for each recruit
    for (t in 1:S) {
      n_unfished[t] = alive_unfished[t] .* (present[t] / 2);
    }
    real summed2 = 0;
    for (t in 1:S) {
      for (g in 1:Z) {
        summed2 += sum(n_unfished[t] * spawning[t] .* fecundity[g]);
      }
    }
    spr_unfished = summed2;
    real part2;
    real summed3 = 0;
    for (t in 1:S) {
      summed3 += sum(C[1, t]);
    }
    part2 = summed3;
    // of the first catch
    for (t in 1:S) {
      share[t] = C[1, t] / part2;
    }
    // that holds the stock at D
    log_spr_ratio = log(D / (4 * steepness * D / (1 - steepness + (5 * steepness - 1) * D)));
    survival = exp(-M / 2);  // from natural causes, in a season
    for (y in 1:Y) {
      real summed4 = 0;
      for (t in 1:S) {
        summed4 += sum(C[y, t]);
      }
      part25[y] = summed4;
    }
  }
}
parameters {
  real<lower=0> R0;  // unfished recruits
  real<lower=0> sigma;  // sd of the log index
  vector[Y - 1] dev;  // recruitment deviations
  vector<lower=0>[F] peak;  // length best selected
  vector<lower=0>[F] left;  // width below it
  vector<lower=0>[F] right;  // width above it
}
transformed parameters {
  array[S, F, Z] vector[A] s;
  array[S] vector[F] h_first;
  real B0;
  array[Y] vector[S] spawners;
  array[Y] vector[S] R;
  array[Y] vector[S] B_total;
  vector[P] log_X;
  vector[Q] log_q;
  real KL;
  {
    array[F] vector[L] beyond;
    for (f in 1:F) {
      beyond[f] = midpoint - peak[f];
    }
    array[F] vector[L] log_s;  // log selectivity at length
    for (f in 1:F) {
      log_s[f] = -log(2) * (square(fmin(beyond[f], 0) / left[f]) + square(fmax(beyond[f], 0)
          / right[f]));
    }
    array[F] vector[L] s_length;  // selectivity at length
    for (f in 1:F) {
      s_length[f] = exp(log_s[f]);
    }
    // selectivity at age
    for (t in 1:S) {
      for (f in 1:F) {
        for (g in 1:Z) {
          s[t, f, g] = key_matrix[t, g] * s_length[f];
        }
      }
    }
    // the first year's harvest rates
    array[rounds, S] vector[F] h_try;
    array[rounds, S] vector[F] h_try_after;
    for (t in 1:S) {
      h_try[1, t] = -log_spr_ratio * (M / 2) * 2 * share[t];
    }
    for (t in 1:rounds) {
      array[S, Z] vector[A] part3;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          vector[A] summed5 = rep_vector(0, A);
          for (f in 1:F) {
            summed5 += h_try[t, t2, f] * s[t2, f, g];
          }
          part3[t2, g] = summed5;
        }
      }
      array[S, Z] vector[A] u_try;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          u_try[t2, g] = fmin(part3[t2, g], 0.9);
        }
      }
      array[S, Z] vector[A] z_try;  // mortality in a season
      for (t2 in 1:S) {
        for (g in 1:Z) {
          z_try[t2, g] = present[t2] .* (M / 2 - log(1 - u_try[t2, g]));
        }
      }
      array[Z] vector[A] z_year_try;
      for (g in 1:Z) {
        vector[A] summed6 = rep_vector(0, A);
        for (t2 in 1:S) {
          summed6 += z_try[t2, g];
        }
        z_year_try[g] = summed6;
      }
      array[Z] vector[A] part4;
      for (g in 1:Z) {
        part4[g] = cumulative_sum(z_year_try[g]);
      }
      array[Z] vector[A] z_younger_try;
      for (g in 1:Z) {
        z_younger_try[g] = part4[g] - z_year_try[g];
      }
      array[S, Z] vector[A] part5;
      for (g in 1:Z) {
        vector[A] so_far2 = rep_vector(0, A);
        for (t2 in 1:S) {
          so_far2 += z_try[t2, g];
          part5[t2, g] = so_far2;
        }
      }
      array[S, Z] vector[A] z_so_far_try;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          z_so_far_try[t2, g] = z_younger_try[g] + part5[t2, g] - z_try[t2, g];
        }
      }
      array[S, Z] vector[A] alive_try;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          alive_try[t2, g] = exp(-z_so_far_try[t2, g]);
        }
      }
      array[S, Z] vector[A] n_try;  // numbers for each recruit
      for (t2 in 1:S) {
        for (g in 1:Z) {
          n_try[t2, g] = alive_try[t2, g] .* (present[t2] / 2);
        }
      }
      real spr_try;
      real summed7 = 0;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          summed7 += sum(n_try[t2, g] * spawning[t2] .* fecundity[g]);
        }
      }
      spr_try = summed7;
      array[S] vector[F] X_try;
      for (t2 in 1:S) {
        for (f in 1:F) {
          real summed8 = 0;
          for (g in 1:Z) {
            summed8 += dot_product(n_try[t2, g] .* w[t2, g], s[t2, f, g]);
          }
          X_try[t2, f] = summed8;
        }
      }
      real part6;
      real summed9 = 0;
      for (t2 in 1:S) {
        summed9 += sum(h_try[t, t2] .* X_try[t2]);
      }
      part6 = summed9;
      for (t2 in 1:S) {
        h_try_after[t, t2] = share[t2] ./ X_try[t2] * (part6 * log_spr_ratio / log(spr_try
            / spr_unfished));
      }
      if (t < rounds) {
        for (t2 in 1:S) {
          h_try[t + 1, t2] = h_try_after[t, t2];
        }
      }
    }
    // harvest rates of the first equilibrium
    for (t in 1:S) {
      h_first[t] = h_try_after[rounds, t];
    }
    array[S, Z] vector[A] part7;
    for (t in 1:S) {
      for (g in 1:Z) {
        vector[A] summed10 = rep_vector(0, A);
        for (f in 1:F) {
          summed10 += h_first[t, f] * s[t, f, g];
        }
        part7[t, g] = summed10;
      }
    }
    array[S, Z] vector[A] u_first;
    for (t in 1:S) {
      for (g in 1:Z) {
        u_first[t, g] = fmin(part7[t, g], 0.9);
      }
    }
    array[S, Z] vector[A] z_first;  // mortality in a season
    for (t in 1:S) {
      for (g in 1:Z) {
        z_first[t, g] = present[t] .* (M / 2 - log(1 - u_first[t, g]));
      }
    }
    array[Z] vector[A] z_year_first;
    for (g in 1:Z) {
      vector[A] summed11 = rep_vector(0, A);
      for (t in 1:S) {
        summed11 += z_first[t, g];
      }
      z_year_first[g] = summed11;
    }
    array[Z] vector[A] part8;
    for (g in 1:Z) {
      part8[g] = cumulative_sum(z_year_first[g]);
    }
    array[Z] vector[A] z_younger_first;
    for (g in 1:Z) {
      z_younger_first[g] = part8[g] - z_year_first[g];
    }
    array[S, Z] vector[A] part9;
    for (g in 1:Z) {
      vector[A] so_far3 = rep_vector(0, A);
      for (t in 1:S) {
        so_far3 += z_first[t, g];
        part9[t, g] = so_far3;
      }
    }
    array[S, Z] vector[A] z_so_far_first;
    for (t in 1:S) {
      for (g in 1:Z) {
        z_so_far_first[t, g] = z_younger_first[g] + part9[t, g] - z_first[t, g];
      }
    }
    array[S, Z] vector[A] alive_first;
    for (t in 1:S) {
      for (g in 1:Z) {
        alive_first[t, g] = exp(-z_so_far_first[t, g]);
      }
    }
    array[S, Z] vector[A] n_first;  // numbers for each recruit
    for (t in 1:S) {
      for (g in 1:Z) {
        n_first[t, g] = alive_first[t, g] .* (present[t] / 2);
      }
    }
    real spr_first;
    real summed12 = 0;
    for (t in 1:S) {
      for (g in 1:Z) {
        summed12 += sum(n_first[t, g] * spawning[t] .* fecundity[g]);
      }
    }
    spr_first = summed12;
    B0 = R0 * spr_unfished;  // unfished SSB
    vector[Y] luck = exp(append_row(0, dev));  // recruits over those expected
    // the stock
    array[Y, Z] vector[A] N_year;
    vector[Y] last_spawned;
    array[Y, S, Z] vector[A] N;
    array[Y, S] vector[F] X;
    array[Y, S] vector[F] h;
    array[Y, S, Z] vector[A] u;
    array[Y, Z] vector[A] N_aged;
    for (g in 1:Z) {
      N_year[1, g] = D * B0 / spr_first * (n_first[1, g] - recruiting[1] * entering);
    }
    last_spawned[1] = D * B0;
    for (t in 1:Y) {
      array[S, Z] vector[A] N_in;
      vector[S] spawned;
      array[S, Z] vector[A] N_in_after;
      for (g in 1:Z) {
        N_in[1, g] = N_year[t, g];
      }
      spawned[1] = last_spawned[t];
      for (t2 in 1:S) {
        real part22;
        real summed13 = 0;
        for (g in 1:Z) {
          summed13 += dot_product(N_in[t2, g], fecundity[g]);
        }
        part22 = summed13;
        spawners[t, t2] = (spawning[t2] > 0 ? part22 : spawned[t2]);
        // recruits
        R[t, t2] = recruiting[t2] * R0 * (4 * steepness * (spawners[t, t2] / B0) / (1 - steepness
            + (5 * steepness - 1) * (spawners[t, t2] / B0))) * luck[t];
        // numbers at the season's start
        for (g in 1:Z) {
          N[t, t2, g] = N_in[t2, g] + R[t, t2] * entering;
        }
        array[Z] vector[A] B_age;  // biomass
        for (g in 1:Z) {
          B_age[g] = N[t, t2, g] .* w[t2, g];
        }
        real summed14 = 0;
        for (g in 1:Z) {
          summed14 += sum(B_age[g]);
        }
        B_total[t, t2] = summed14;
        // exploitable biomass
        for (f in 1:F) {
          real summed15 = 0;
          for (g in 1:Z) {
            summed15 += dot_product(B_age[g], s[t2, f, g]);
          }
          X[t, t2, f] = summed15;
        }
        // harvest rate
        for (f in 1:F) {
          h[t, t2, f] = (settled[t, t2] > 0 ? h_first[t2, f] : C[t, t2, f] / X[t, t2, f]);
        }
        array[Z] vector[A] part23;
        for (g in 1:Z) {
          vector[A] summed16 = rep_vector(0, A);
          for (f in 1:F) {
            summed16 += h[t, t2, f] * s[t2, f, g];
          }
          part23[g] = summed16;
        }
        // share taken
        for (g in 1:Z) {
          u[t, t2, g] = fmin(part23[g], 0.9);
        }
        for (g in 1:Z) {
          N_in_after[t2, g] = N[t, t2, g] * survival .* (1 - u[t, t2, g]);
        }
        if (t2 < S) {
          for (g in 1:Z) {
            N_in[t2 + 1, g] = N_in_after[t2, g];
          }
          spawned[t2 + 1] = spawners[t, t2];
        }
      }
      for (g in 1:Z) {
        N_aged[t, g] = append_row(0, N_in_after[S, g][1:A - 1]);
      }
      if (t < Y) {
        for (g in 1:Z) {
          N_year[t + 1, g] = N_aged[t, g];
        }
        last_spawned[t + 1] = spawners[t, S];
      }
    }
    vector[P] part26;
    for (i in 1:P) {
      part26[i] = X[year_of[i], season_of[i], fishery_of[i]];
    }
    log_X = log(part26);
    log_q = sum(log_I - log_X) ./ points;  // log catchability
    array[Y, S] vector[L] N_length;  // numbers at length
    for (y in 1:Y) {
      for (t in 1:S) {
        N_length[y, t] = rep_vector(0, L);
        for (g in 1:Z) {
          N_length[y, t] += (N[y, t, g]' * key_matrix[t, g])';
        }
      }
    }
    array[F] vector[L] s_sampled;
    for (f in 1:F) {
      s_sampled[f] = s_length[f];
    }
    matrix[F, L] s_sampled_matrix;
    for (f in 1:F) {
      s_sampled_matrix[f] = s_sampled[f]';
    }
    array[Y, S] vector[F] selected;
    for (y in 1:Y) {
      for (t in 1:S) {
        selected[y, t] = s_sampled_matrix * N_length[y, t];
      }
    }
    array[F] vector[L] part27;
    for (f in 1:F) {
      vector[L] summed17 = rep_vector(0, L);
      for (y in 1:Y) {
        for (t in 1:S) {
          summed17 += N_length[y, t] * (1 / selected[y, t, f]);
        }
      }
      part27[f] = summed17;
    }
    array[F] vector[L] log_predicted;  // log predicted share
    for (f in 1:F) {
      log_predicted[f] = log_s[f] + log(part27[f] / 24);
    }
    vector[F] KL_each;
    for (f in 1:F) {
      KL_each[f] = sum(p[f] .* (log_p[f] - log_predicted[f]));
    }
    KL = sum(KL_each);  // Kullback-Leibler discrepancy of the lengths
  }
}
model {
  R0 ~ lognormal(log(1400000), 1.5);
  sigma ~ lognormal(log(0.2), 0.5);
  dev ~ normal(0, sigma_R);
  peak ~ lognormal(log(47), 0.3);
  left ~ lognormal(log(8.6), 0.5);
  right ~ lognormal(log(15), 0.5);
  log_I ~ normal(log_q[1] + log_X, sigma);  // the index
  target += -20 * KL;  // a multinomial sample of lengths, less its constant
}
generated quantities {
  real Bmsy;
  real MSY;
  vector[Y] SSB;
  vector[Y] recruits;
  vector[Y] depletion;
  vector[Y] B_Bmsy;
  vector[Y] F_Fmsy;
  {
    array[S, Z] vector[A] pressure;
    for (t in 1:S) {
      for (g in 1:Z) {
        vector[A] summed18 = rep_vector(0, A);
        for (f in 1:F) {
          summed18 += h_first[t, f] * s[t, f, g];
        }
        pressure[t, g] = summed18;
      }
    }
    // the log multiplier of those rates that gives MSY
    vector[rounds2] log_times;
    vector[rounds2] log_times_after;
    log_times[1] = log(0.5 * log((1 - steepness) / (4 * steepness)) / log_spr_ratio);
    for (t in 1:rounds2) {
      real times_scaled = exp(log_times[t]);
      array[S, Z] vector[A] pressure_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          pressure_scaled[t2, g] = times_scaled * pressure[t2, g];
        }
      }
      array[S, Z] vector[A] d_pressure_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          d_pressure_scaled[t2, g] = times_scaled * pressure[t2, g];
        }
      }
      array[S, Z] vector[A] dd_pressure_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          dd_pressure_scaled[t2, g] = times_scaled * pressure[t2, g];
        }
      }
      array[S, Z] vector[A] u_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          u_scaled[t2, g] = fmin(pressure_scaled[t2, g], 0.9);
        }
      }
      array[S, Z] vector[A] d_u_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          for (a in 1:A) {
            d_u_scaled[t2, g, a] = (pressure_scaled[t2, g, a] > 0.9 ? 0.0 : d_pressure_scaled[t2, g, a]);
          }
        }
      }
      array[S, Z] vector[A] dd_u_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          for (a in 1:A) {
            dd_u_scaled[t2, g, a] = (pressure_scaled[t2, g, a] > 0.9 ? 0.0 : dd_pressure_scaled[t2, g, a]);
          }
        }
      }
      array[S, Z] vector[A] z_scaled;  // mortality in a season
      for (t2 in 1:S) {
        for (g in 1:Z) {
          z_scaled[t2, g] = present[t2] .* (M / 2 - log(1 - u_scaled[t2, g]));
        }
      }
      array[S, Z] vector[A] d_z_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          d_z_scaled[t2, g] = present[t2] .* (d_u_scaled[t2, g] ./ (1 - u_scaled[t2, g]));
        }
      }
      array[S, Z] vector[A] dd_z_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          dd_z_scaled[t2, g] = present[t2] .* ((dd_u_scaled[t2, g] - -d_u_scaled[t2, g] ./ (1
              - u_scaled[t2, g]) .* d_u_scaled[t2, g]) ./ (1 - u_scaled[t2, g]));
        }
      }
      array[Z] vector[A] z_year_scaled;
      for (g in 1:Z) {
        vector[A] summed19 = rep_vector(0, A);
        for (t2 in 1:S) {
          summed19 += z_scaled[t2, g];
        }
        z_year_scaled[g] = summed19;
      }
      array[Z] vector[A] d_z_year_scaled;
      for (g in 1:Z) {
        vector[A] summed20 = rep_vector(0, A);
        for (t2 in 1:S) {
          summed20 += d_z_scaled[t2, g];
        }
        d_z_year_scaled[g] = summed20;
      }
      array[Z] vector[A] dd_z_year_scaled;
      for (g in 1:Z) {
        vector[A] summed21 = rep_vector(0, A);
        for (t2 in 1:S) {
          summed21 += dd_z_scaled[t2, g];
        }
        dd_z_year_scaled[g] = summed21;
      }
      array[Z] vector[A] part10;
      for (g in 1:Z) {
        part10[g] = cumulative_sum(z_year_scaled[g]);
      }
      array[Z] vector[A] z_younger_scaled;
      for (g in 1:Z) {
        z_younger_scaled[g] = part10[g] - z_year_scaled[g];
      }
      array[Z] vector[A] part11;
      for (g in 1:Z) {
        part11[g] = cumulative_sum(d_z_year_scaled[g]);
      }
      array[Z] vector[A] d_z_younger_scaled;
      for (g in 1:Z) {
        d_z_younger_scaled[g] = part11[g] - d_z_year_scaled[g];
      }
      array[Z] vector[A] part12;
      for (g in 1:Z) {
        part12[g] = cumulative_sum(dd_z_year_scaled[g]);
      }
      array[Z] vector[A] dd_z_younger_scaled;
      for (g in 1:Z) {
        dd_z_younger_scaled[g] = part12[g] - dd_z_year_scaled[g];
      }
      array[S, Z] vector[A] part13;
      for (g in 1:Z) {
        vector[A] so_far4 = rep_vector(0, A);
        for (t2 in 1:S) {
          so_far4 += z_scaled[t2, g];
          part13[t2, g] = so_far4;
        }
      }
      array[S, Z] vector[A] z_so_far_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          z_so_far_scaled[t2, g] = z_younger_scaled[g] + part13[t2, g] - z_scaled[t2, g];
        }
      }
      array[S, Z] vector[A] part14;
      for (g in 1:Z) {
        vector[A] so_far5 = rep_vector(0, A);
        for (t2 in 1:S) {
          so_far5 += d_z_scaled[t2, g];
          part14[t2, g] = so_far5;
        }
      }
      array[S, Z] vector[A] d_z_so_far_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          d_z_so_far_scaled[t2, g] = d_z_younger_scaled[g] + part14[t2, g] - d_z_scaled[t2, g];
        }
      }
      array[S, Z] vector[A] part15;
      for (g in 1:Z) {
        vector[A] so_far6 = rep_vector(0, A);
        for (t2 in 1:S) {
          so_far6 += dd_z_scaled[t2, g];
          part15[t2, g] = so_far6;
        }
      }
      array[S, Z] vector[A] dd_z_so_far_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          dd_z_so_far_scaled[t2, g] = dd_z_younger_scaled[g] + part15[t2, g] - dd_z_scaled[t2, g];
        }
      }
      array[S, Z] vector[A] alive_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          alive_scaled[t2, g] = exp(-z_so_far_scaled[t2, g]);
        }
      }
      array[S, Z] vector[A] d_alive_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          d_alive_scaled[t2, g] = -alive_scaled[t2, g] .* d_z_so_far_scaled[t2, g];
        }
      }
      array[S, Z] vector[A] dd_alive_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          dd_alive_scaled[t2, g] = -(d_alive_scaled[t2, g] .* d_z_so_far_scaled[t2, g]
              + alive_scaled[t2, g] .* dd_z_so_far_scaled[t2, g]);
        }
      }
      array[S, Z] vector[A] n_scaled;  // numbers for each recruit
      for (t2 in 1:S) {
        for (g in 1:Z) {
          n_scaled[t2, g] = alive_scaled[t2, g] .* (present[t2] / 2);
        }
      }
      array[S, Z] vector[A] d_n_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          d_n_scaled[t2, g] = d_alive_scaled[t2, g] .* (present[t2] / 2);
        }
      }
      array[S, Z] vector[A] dd_n_scaled;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          dd_n_scaled[t2, g] = dd_alive_scaled[t2, g] .* (present[t2] / 2);
        }
      }
      real spr_scaled;
      real summed22 = 0;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          summed22 += sum(n_scaled[t2, g] * spawning[t2] .* fecundity[g]);
        }
      }
      spr_scaled = summed22;
      real d_spr_scaled;
      real summed23 = 0;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          summed23 += sum(d_n_scaled[t2, g] * spawning[t2] .* fecundity[g]);
        }
      }
      d_spr_scaled = summed23;
      real dd_spr_scaled;
      real summed24 = 0;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          summed24 += sum(dd_n_scaled[t2, g] * spawning[t2] .* fecundity[g]);
        }
      }
      dd_spr_scaled = summed24;
      // recruits over R0
      real R_scaled = (4 * steepness - (1 - steepness) / (spr_scaled / spr_unfished)) / (5
          * steepness - 1);
      real d_R_scaled = (1 - steepness) / (spr_scaled / spr_unfished) * (d_spr_scaled
          / spr_unfished) / (spr_scaled / spr_unfished) / (5 * steepness - 1);
      real dd_R_scaled = (-(1 - steepness) / (spr_scaled / spr_unfished) * (d_spr_scaled
          / spr_unfished) / (spr_scaled / spr_unfished) * (d_spr_scaled / spr_unfished) + (1
          - steepness) / (spr_scaled / spr_unfished) * (dd_spr_scaled / spr_unfished) - (1
          - steepness) / (spr_scaled / spr_unfished) * (d_spr_scaled / spr_unfished) / (spr_scaled
          / spr_unfished) * (d_spr_scaled / spr_unfished)) / (spr_scaled / spr_unfished) / (5
          * steepness - 1);
      real part16;
      real summed25 = 0;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          summed25 += sum(n_scaled[t2, g] .* w[t2, g] .* u_scaled[t2, g]);
        }
      }
      part16 = summed25;
      real part17;
      real summed26 = 0;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          summed26 += sum(d_n_scaled[t2, g] .* w[t2, g] .* u_scaled[t2, g] + n_scaled[t2, g]
              .* w[t2, g] .* d_u_scaled[t2, g]);
        }
      }
      part17 = summed26;
      real d_yield_scaled = d_R_scaled * part16 + R_scaled * part17;
      real part18;
      real summed27 = 0;
      for (t2 in 1:S) {
        for (g in 1:Z) {
          summed27 += sum(dd_n_scaled[t2, g] .* w[t2, g] .* u_scaled[t2, g] + d_n_scaled[t2, g]
              .* w[t2, g] .* d_u_scaled[t2, g] + (d_n_scaled[t2, g] .* w[t2, g] .* d_u_scaled[t2, g]
              + n_scaled[t2, g] .* w[t2, g] .* dd_u_scaled[t2, g]));
        }
      }
      part18 = summed27;
      real dd_yield_scaled = dd_R_scaled * part16 + d_R_scaled * part17 + (d_R_scaled * part17
          + R_scaled * part18);
      log_times_after[t] = log_times[t] + fmax(fmin(d_yield_scaled / fmax(dd_yield_scaled,
          -dd_yield_scaled), 0.5), -0.5);
      if (t < rounds2) {
        log_times[t + 1] = log_times_after[t];
      }
    }
    real log_times_msy = log_times_after[rounds2];
    real times_msy = exp(log_times_msy);
    array[S, Z] vector[A] pressure_msy;
    for (t in 1:S) {
      for (g in 1:Z) {
        pressure_msy[t, g] = times_msy * pressure[t, g];
      }
    }
    array[S, Z] vector[A] u_msy;
    for (t in 1:S) {
      for (g in 1:Z) {
        u_msy[t, g] = fmin(pressure_msy[t, g], 0.9);
      }
    }
    array[S, Z] vector[A] z_msy;  // mortality in a season
    for (t in 1:S) {
      for (g in 1:Z) {
        z_msy[t, g] = present[t] .* (M / 2 - log(1 - u_msy[t, g]));
      }
    }
    array[Z] vector[A] z_year_msy;
    for (g in 1:Z) {
      vector[A] summed28 = rep_vector(0, A);
      for (t in 1:S) {
        summed28 += z_msy[t, g];
      }
      z_year_msy[g] = summed28;
    }
    array[Z] vector[A] part19;
    for (g in 1:Z) {
      part19[g] = cumulative_sum(z_year_msy[g]);
    }
    array[Z] vector[A] z_younger_msy;
    for (g in 1:Z) {
      z_younger_msy[g] = part19[g] - z_year_msy[g];
    }
    array[S, Z] vector[A] part20;
    for (g in 1:Z) {
      vector[A] so_far7 = rep_vector(0, A);
      for (t in 1:S) {
        so_far7 += z_msy[t, g];
        part20[t, g] = so_far7;
      }
    }
    array[S, Z] vector[A] z_so_far_msy;
    for (t in 1:S) {
      for (g in 1:Z) {
        z_so_far_msy[t, g] = z_younger_msy[g] + part20[t, g] - z_msy[t, g];
      }
    }
    array[S, Z] vector[A] alive_msy;
    for (t in 1:S) {
      for (g in 1:Z) {
        alive_msy[t, g] = exp(-z_so_far_msy[t, g]);
      }
    }
    array[S, Z] vector[A] n_msy;  // numbers for each recruit
    for (t in 1:S) {
      for (g in 1:Z) {
        n_msy[t, g] = alive_msy[t, g] .* (present[t] / 2);
      }
    }
    real spr_msy;
    real summed29 = 0;
    for (t in 1:S) {
      for (g in 1:Z) {
        summed29 += sum(n_msy[t, g] * spawning[t] .* fecundity[g]);
      }
    }
    spr_msy = summed29;
    // recruits over R0
    real R_msy = (4 * steepness - (1 - steepness) / (spr_msy / spr_unfished)) / (5 * steepness - 1);
    real part21;
    real summed30 = 0;
    for (t in 1:S) {
      for (g in 1:Z) {
        summed30 += sum(n_msy[t, g] .* w[t, g] .* u_msy[t, g]);
      }
    }
    part21 = summed30;
    real yield_msy = R_msy * part21;
    Bmsy = R0 * (R_msy * spr_msy);  // SSB at MSY
    MSY = R0 * yield_msy;  // maximum sustainable yield
    // spawning biomass
    for (y in 1:Y) {
      SSB[y] = dot_product(spawners[y], spawning);
    }
    // fish that enter at age 0
    for (y in 1:Y) {
      recruits[y] = sum(R[y]);
    }
    real part24;
    real summed31 = 0;
    for (g in 1:Z) {
      summed31 += sum(n_msy[1, g] .* w[1, g]);
    }
    part24 = summed31;
    real H_msy = yield_msy / (R_msy * part24);  // catch over total biomass, at MSY
    depletion = SSB / B0;  // SSB over B0
    B_Bmsy = SSB / Bmsy;  // SSB over Bmsy
    // harvest rate over that at MSY
    F_Fmsy = part25 ./ to_vector(B_total[:, 1]) / H_msy;
  }
  vector[P] log_lik;  // pointwise log-likelihood
  vector[P] log_I_rep;  // replicated data
  {
    vector[P] log_I_mu = log_q[1] + log_X;
    for (i in 1:P) {
      log_lik[i] = normal_lpdf(log_I[i] | log_I_mu[i], sigma);
      log_I_rep[i] = normal_rng(log_I_mu[i], sigma);
    }
  }
}
