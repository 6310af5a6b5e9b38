// The spatial model, in its guided form. Written by zoo.
functions {
  // Adds up the entries that share a group.
  vector sum_by(vector entries, array[] int group, int groups) {
    vector[rows(entries)] v = entries;  // worked out once, and not at each turn of the loop
    vector[groups] sums = rep_vector(0, groups);
    for (n in 1:rows(v)) sums[group[n]] += v[n];
    return sums;
  }
  // The multinomial, for counts that need not be whole.
  real counts_lpdf(vector y, vector p) {
    return lgamma(sum(y) + 1) - sum(lgamma(y + 1)) + sum(y .* log(p + 1e-300));
  }
  vector counts_rng(vector shares, int total) {
    vector[rows(shares)] p = shares;
    vector[rows(p)] y;
    int left = total;
    for (k in 1:rows(p)) {
      int drawn = binomial_rng(left, p[k] / (sum(p[k:rows(p)]) + 1e-300));
      y[k] = drawn;
      left -= drawn;
    }
    return y;
  }
}
data {
  int<lower=1> T;  // length of year
  int<lower=1> R;  // length of region
  int<lower=1> A;  // length of age
  int<lower=1> L;  // length of link
  int<lower=1> N_C;  // length of point_C
  int<lower=1> rounds;  // length of round.1
  array[T] vector[R] C;  // catch in numbers
  real C_max;  // largest catch
  real I_max;  // largest index
  vector[A] a;  // age in years
  vector[A] newborn;  // 1 at the first age
  vector[A] oldest;  // 1 in the plus group
  vector[R] nursery;  // 1 in the first
  vector[A] weight;  // weight in t
  vector[A] spawning;  // mature w
  real M;  // natural mortality (fixed)
  real steepness;  // steepness (fixed)
  array[A] vector[L] grown;  // 0 while young, and 1 when old
  array[L] int<lower=1, upper=R> origin;  // the region that a link leaves
  real sigma_R;  // sd of log recruitment (fixed)
  array[N_C] int<lower=1, upper=T> year_of_C;
  array[N_C] int<lower=1, upper=R> fleet_of_C;
  vector[N_C] cv_C;
  vector[N_C] log_C;
  array[N_C] int<lower=1, upper=T> year_of_I;
  array[N_C] int<lower=1, upper=R> fleet_of_I;
  vector[N_C] cv_I;
  vector[N_C] log_I;
  array[T, R] vector[A] ages;  // sampled ages
  array[T, R] int<lower=0> ages_size;  // size of each replicated sample
}
transformed data {
  real S_0 = exp(-M);  // survival
  array[T] vector[R] part9;
  for (t in 1:T) {
    for (r in 1:R) {
      part9[t, r] = (C[t, r] > 0 ? 1.0 : 0.0);
    }
  }
}
parameters {
  real<lower=0> R0;  // unfished recruits
  real<lower=0> q;  // catchability
  real<lower=0> a50;  // age at which half are selected
  real<lower=0> width;  // years from there to 95%
  vector<lower=0, upper=1>[L] young;  // share of the young that move
  vector<lower=0, upper=1>[L] old;  // share of the old that move
  array[T] vector[R] miss;  // log F over what the catch suggests
  vector[T] dev;
}
transformed parameters {
  vector[A] s;
  array[R] vector[A] moving;
  real phi0;
  real SSB0;
  array[T] vector[R] SSB_by_region;
  vector[T] SSB;
  vector[T] recruits;
  array[T] vector[R] F;
  array[T, R] vector[A] caught;
  array[T] vector[R] catch;
  vector[N_C] part5;
  vector[N_C] part7;
  array[T] vector[R] part8;
  {
    s = inv_logit(log(19) * (a - a50) / width);  // selectivity
    // share that moves
    for (a2 in 1:A) {
      {
        vector[R] entries = sum_by(young .* pow(old ./ young, grown[a2]), origin, R);
        for (r in 1:R) {
          moving[r, a2] = entries[r];
        }
      }
    }
    array[R] vector[A] young_0;
    for (r in 1:R) {
      young_0[r, 1] = nursery[r];
    }
    for (t in 1:A - 1) {
      for (r in 1:R) {
        young_0[r, t + 1] = young_0[r, t] * S_0 * (1 - moving[r, t]) + append_row(0,
            (to_vector(young_0[:, t]) * S_0 .* to_vector(moving[:, t]))[1:R - 1])[r];
      }
    }
    vector[R] arriving_0;
    vector[R] old_0;
    arriving_0[1] = 0;
    for (t in 1:R) {
      old_0[t] = (young_0[t, A] + arriving_0[t]) / (1 - S_0 * (1 - moving[t, A]));
      if (t < R) {
        arriving_0[t + 1] = S_0 * moving[t, A] * old_0[t];
      }
    }
    array[R] vector[A] n_0;  // fish for each recruit
    for (r in 1:R) {
      for (a2 in 1:A) {
        n_0[r, a2] = (oldest[a2] > 0 ? old_0[r] : young_0[r, a2]);
      }
    }
    // unfished spawning for each recruit
    real summed = 0;
    for (r in 1:R) {
      summed += sum(n_0[r] .* spawning);
    }
    phi0 = summed;
    SSB0 = R0 * phi0;  // unfished spawning biomass
    // numbers before recruitment
    array[T, R] vector[A] N_before;
    array[T, R] vector[A] N;
    array[T, R] vector[A] Z;
    array[T, R] vector[A] half;
    for (r in 1:R) {
      N_before[1, r] = R0 * n_0[r] .* (1 - newborn);
    }
    for (t in 1:T) {
      // spawning biomass
      for (r in 1:R) {
        SSB_by_region[t, r] = dot_product(N_before[t, r], spawning);
      }
      SSB[t] = sum(SSB_by_region[t]);  // spawning biomass
      // fish of age 0
      recruits[t] = R0 * (4 * steepness * (SSB[t] / SSB0) / (1 - steepness + (5 * steepness - 1)
          * (SSB[t] / SSB0))) * exp(dev[t] - square(sigma_R) / 2);
      // numbers
      for (r in 1:R) {
        N[t, r] = N_before[t, r] + recruits[t] * nursery[r] * newborn;
      }
      vector[R] part;
      for (r in 1:R) {
        part[r] = sum(N[t, r] .* s);
      }
      vector[R] u = fmax(C[t], 1e-09 * C_max) ./ part * exp(M / 2);
      vector[R] U = fmin(u, 2);
      // fishing mortality when fully selected
      F[t] = exp(miss[t]) ./ (1 ./ (u .* (1 + U / 2 + square(U) / 3)) + 0.1);
      vector[R] part2;
      for (r in 1:R) {
        part2[r] = (C[t, r] > 0 ? 1.0 : 0.0);
      }
      // total mortality
      for (r in 1:R) {
        Z[t, r] = M + F[t, r] * part2[r] * s;
      }
      // survival to mid-year
      for (r in 1:R) {
        half[t, r] = exp(-Z[t, r] / 2);
      }
      array[R] vector[A] part3;
      for (a2 in 1:A) {
        {
          vector[R] entries2 = append_row(0, (to_vector(N[t, :, a2])
              .* square(to_vector(half[t, :, a2])) .* to_vector(moving[:, a2]))[1:R - 1]);
          for (r in 1:R) {
            part3[r, a2] = entries2[r];
          }
        }
      }
      array[R] vector[A] survivors;
      for (r in 1:R) {
        survivors[r] = N[t, r] .* square(half[t, r]) .* (1 - moving[r]) + part3[r];
      }
      array[R] vector[A] part4;
      for (r in 1:R) {
        part4[r] = append_row(0, survivors[r][1:A - 1]);
      }
      if (t < T) {
        for (r in 1:R) {
          N_before[t + 1, r] = part4[r] + survivors[r] .* oldest;
        }
      }
    }
    // Baranov's catch
    for (t in 1:T) {
      for (r in 1:R) {
        caught[t, r] = F[t, r] * s .* (N[t, r] .* (1 - square(half[t, r])) ./ Z[t, r]);
      }
    }
    for (t in 1:T) {
      for (r in 1:R) {
        catch[t, r] = sum(caught[t, r]);
      }
    }
    for (n in 1:N_C) {
      part5[n] = catch[year_of_C[n], fleet_of_C[n]];
    }
    array[T] vector[R] part6;
    for (t in 1:T) {
      for (r in 1:R) {
        part6[t, r] = dot_product(N[t, r] .* half[t, r], s);
      }
    }
    for (n in 1:N_C) {
      part7[n] = q * part6[year_of_I[n], fleet_of_I[n]];
    }
    for (t in 1:T) {
      for (r in 1:R) {
        part8[t, r] = sum(caught[t, r] / catch[t, r] + 1e-06);
      }
    }
  }
}
model {
  R0 ~ lognormal(log(10 * C_max), 2);
  q ~ lognormal(log(I_max / C_max / 5), 2);
  a50 ~ lognormal(log(4), 1);
  width ~ lognormal(log(2), 1);
  young ~ beta(1.5, 6);
  old ~ beta(1.5, 6);
  for (t in 1:T) {
    miss[t] ~ normal(0, 1);
  }
  dev ~ normal(0, sigma_R);
  log_C ~ normal(log(part5), cv_C);  // the catch
  log_I ~ normal(log(part7), cv_I);  // the index
  array[T, R] vector[A] ages_arg;
  for (t in 1:T) {
    for (r in 1:R) {
      ages_arg[t, r] = (caught[t, r] / catch[t, r] + 1e-06) / part8[t, r];
    }
  }
  for (t in 1:T) {
    for (r in 1:R) {
      ages[t, r] ~ counts(ages_arg[t, r]);  // the catch's ages
    }
  }
}
generated quantities {
  real MSY;
  real Bmsy;
  vector[T] depletion;
  vector[T] B_Bmsy;
  vector[T] F_Fmsy;
  {
    array[T] vector[R] F_all;
    for (t in 1:T) {
      F_all[t] = F[t] .* part9[t];
    }
    array[R] vector[A] pattern;  // the last year's F
    for (r in 1:R) {
      pattern[r] = F_all[T, r] * s;
    }
    real part10;
    part10 = sum(F_all[T]);
    // MSY
    vector[rounds] x;
    vector[rounds] x_after;
    x[1] = log(M / part10);
    for (t in 1:rounds) {
      array[R] vector[A] F_x;
      for (r in 1:R) {
        F_x[r] = exp(x[t]) * pattern[r];
      }
      array[R] vector[A] d_F_x;
      for (r in 1:R) {
        d_F_x[r] = exp(x[t]) * pattern[r];
      }
      array[R] vector[A] dd_F_x;
      for (r in 1:R) {
        dd_F_x[r] = exp(x[t]) * pattern[r];
      }
      array[R] vector[A] S_x;  // survival
      for (r in 1:R) {
        S_x[r] = exp(-(M + F_x[r]));
      }
      array[R] vector[A] d_S_x;
      for (r in 1:R) {
        d_S_x[r] = -S_x[r] .* d_F_x[r];
      }
      array[R] vector[A] dd_S_x;
      for (r in 1:R) {
        dd_S_x[r] = -(d_S_x[r] .* d_F_x[r] + S_x[r] .* dd_F_x[r]);
      }
      array[R] vector[A] young_x;
      array[R] vector[A] d_young_x;
      array[R] vector[A] dd_young_x;
      for (r in 1:R) {
        young_x[r, 1] = nursery[r];
      }
      for (r in 1:R) {
        d_young_x[r, 1] = 0;
      }
      for (r in 1:R) {
        dd_young_x[r, 1] = 0;
      }
      for (a2 in 1:A - 1) {
        for (r in 1:R) {
          young_x[r, a2 + 1] = young_x[r, a2] * S_x[r, a2] * (1 - moving[r, a2]) + append_row(0,
              (to_vector(young_x[:, a2]) .* to_vector(S_x[:, a2])
              .* to_vector(moving[:, a2]))[1:R - 1])[r];
        }
        for (r in 1:R) {
          d_young_x[r, a2 + 1] = (d_young_x[r, a2] * S_x[r, a2] + young_x[r, a2] * d_S_x[r, a2])
              * (1 - moving[r, a2]) + append_row(0, ((to_vector(d_young_x[:, a2])
              .* to_vector(S_x[:, a2]) + to_vector(young_x[:, a2]) .* to_vector(d_S_x[:, a2]))
              .* to_vector(moving[:, a2]))[1:R - 1])[r];
        }
        for (r in 1:R) {
          dd_young_x[r, a2 + 1] = (dd_young_x[r, a2] * S_x[r, a2] + d_young_x[r, a2] * d_S_x[r, a2]
              + (d_young_x[r, a2] * d_S_x[r, a2] + young_x[r, a2] * dd_S_x[r, a2])) * (1
              - moving[r, a2]) + append_row(0, ((to_vector(dd_young_x[:, a2])
              .* to_vector(S_x[:, a2]) + to_vector(d_young_x[:, a2]) .* to_vector(d_S_x[:, a2])
              + (to_vector(d_young_x[:, a2]) .* to_vector(d_S_x[:, a2]) + to_vector(young_x[:, a2])
              .* to_vector(dd_S_x[:, a2]))) .* to_vector(moving[:, a2]))[1:R - 1])[r];
        }
      }
      vector[R] arriving_x;
      vector[R] d_arriving_x;
      vector[R] dd_arriving_x;
      vector[R] old_x;
      vector[R] d_old_x;
      vector[R] dd_old_x;
      arriving_x[1] = 0;
      d_arriving_x[1] = 0;
      dd_arriving_x[1] = 0;
      for (r in 1:R) {
        old_x[r] = (young_x[r, A] + arriving_x[r]) / (1 - S_x[r, A] * (1 - moving[r, A]));
        d_old_x[r] = (d_young_x[r, A] + d_arriving_x[r] - -old_x[r] * (d_S_x[r, A] * (1
            - moving[r, A]))) / (1 - S_x[r, A] * (1 - moving[r, A]));
        dd_old_x[r] = (dd_young_x[r, A] + dd_arriving_x[r] - -(d_old_x[r] * (d_S_x[r, A] * (1
            - moving[r, A])) + old_x[r] * (dd_S_x[r, A] * (1 - moving[r, A]))) - -d_old_x[r]
            * (d_S_x[r, A] * (1 - moving[r, A]))) / (1 - S_x[r, A] * (1 - moving[r, A]));
        if (r < R) {
          arriving_x[r + 1] = S_x[r, A] * moving[r, A] * old_x[r];
          d_arriving_x[r + 1] = d_S_x[r, A] * moving[r, A] * old_x[r] + S_x[r, A] * moving[r, A]
              * d_old_x[r];
          dd_arriving_x[r + 1] = dd_S_x[r, A] * moving[r, A] * old_x[r] + d_S_x[r, A] * moving[r, A]
              * d_old_x[r] + (d_S_x[r, A] * moving[r, A] * d_old_x[r] + S_x[r, A] * moving[r, A]
              * dd_old_x[r]);
        }
      }
      array[R] vector[A] n_x;  // fish for each recruit
      for (r in 1:R) {
        for (a2 in 1:A) {
          n_x[r, a2] = (oldest[a2] > 0 ? old_x[r] : young_x[r, a2]);
        }
      }
      array[R] vector[A] d_n_x;
      for (r in 1:R) {
        for (a2 in 1:A) {
          d_n_x[r, a2] = (oldest[a2] > 0 ? d_old_x[r] : d_young_x[r, a2]);
        }
      }
      array[R] vector[A] dd_n_x;
      for (r in 1:R) {
        for (a2 in 1:A) {
          dd_n_x[r, a2] = (oldest[a2] > 0 ? dd_old_x[r] : dd_young_x[r, a2]);
        }
      }
      real phi_x;
      real summed2 = 0;
      for (r in 1:R) {
        summed2 += sum(n_x[r] .* spawning);
      }
      phi_x = summed2;
      real d_phi_x;
      real summed3 = 0;
      for (r in 1:R) {
        summed3 += sum(d_n_x[r] .* spawning);
      }
      d_phi_x = summed3;
      real dd_phi_x;
      real summed4 = 0;
      for (r in 1:R) {
        summed4 += sum(dd_n_x[r] .* spawning);
      }
      dd_phi_x = summed4;
      real R_x = R0 * ((4 * steepness - (1 - steepness) / (phi_x / phi0)) / (5 * steepness - 1));
      real d_R_x = R0 * ((1 - steepness) / (phi_x / phi0) * (d_phi_x / phi0) / (phi_x / phi0) / (5
          * steepness - 1));
      real dd_R_x = R0 * ((-(1 - steepness) / (phi_x / phi0) * (d_phi_x / phi0) / (phi_x / phi0)
          * (d_phi_x / phi0) + (1 - steepness) / (phi_x / phi0) * (dd_phi_x / phi0) - (1
          - steepness) / (phi_x / phi0) * (d_phi_x / phi0) / (phi_x / phi0) * (d_phi_x / phi0))
          / (phi_x / phi0) / (5 * steepness - 1));
      real Y_x;
      real summed5 = 0;
      for (r in 1:R) {
        summed5 += sum(n_x[r] .* weight .* F_x[r] ./ (M + F_x[r]) .* (1 - S_x[r]));
      }
      Y_x = summed5;
      real d_Y_x;
      real summed6 = 0;
      for (r in 1:R) {
        summed6 += sum((d_n_x[r] .* weight .* F_x[r] + n_x[r] .* weight .* d_F_x[r] - n_x[r]
            .* weight .* F_x[r] ./ (M + F_x[r]) .* d_F_x[r]) ./ (M + F_x[r]) .* (1 - S_x[r])
            - n_x[r] .* weight .* F_x[r] ./ (M + F_x[r]) .* d_S_x[r]);
      }
      d_Y_x = summed6;
      real dd_Y_x;
      real summed7 = 0;
      for (r in 1:R) {
        summed7 += sum((dd_n_x[r] .* weight .* F_x[r] + d_n_x[r] .* weight .* d_F_x[r] + (d_n_x[r]
            .* weight .* d_F_x[r] + n_x[r] .* weight .* dd_F_x[r]) - ((d_n_x[r] .* weight .* F_x[r]
            + n_x[r] .* weight .* d_F_x[r] - n_x[r] .* weight .* F_x[r] ./ (M + F_x[r]) .* d_F_x[r])
            ./ (M + F_x[r]) .* d_F_x[r] + n_x[r] .* weight .* F_x[r] ./ (M + F_x[r]) .* dd_F_x[r])
            - (d_n_x[r] .* weight .* F_x[r] + n_x[r] .* weight .* d_F_x[r] - n_x[r] .* weight
            .* F_x[r] ./ (M + F_x[r]) .* d_F_x[r]) ./ (M + F_x[r]) .* d_F_x[r]) ./ (M + F_x[r])
            .* (1 - S_x[r]) - (d_n_x[r] .* weight .* F_x[r] + n_x[r] .* weight .* d_F_x[r] - n_x[r]
            .* weight .* F_x[r] ./ (M + F_x[r]) .* d_F_x[r]) ./ (M + F_x[r]) .* d_S_x[r]
            - ((d_n_x[r] .* weight .* F_x[r] + n_x[r] .* weight .* d_F_x[r] - n_x[r] .* weight
            .* F_x[r] ./ (M + F_x[r]) .* d_F_x[r]) ./ (M + F_x[r]) .* d_S_x[r] + n_x[r] .* weight
            .* F_x[r] ./ (M + F_x[r]) .* dd_S_x[r]));
      }
      dd_Y_x = summed7;
      real d_x_value = d_R_x * Y_x + R_x * d_Y_x;
      real dd_x_value = dd_R_x * Y_x + d_R_x * d_Y_x + (d_R_x * d_Y_x + R_x * dd_Y_x);
      x_after[t] = x[t] + fmax(fmin(d_x_value / fmax(dd_x_value, -dd_x_value), 0.7), -0.7);
      if (t < rounds) {
        x[t + 1] = x_after[t];
      }
    }
    real multiplier_ = exp(x_after[rounds]);  // of the last year's F, at MSY
    array[R] vector[A] F_msy;
    for (r in 1:R) {
      F_msy[r] = multiplier_ * pattern[r];
    }
    array[R] vector[A] S_msy;  // survival
    for (r in 1:R) {
      S_msy[r] = exp(-(M + F_msy[r]));
    }
    array[R] vector[A] young_msy;
    for (r in 1:R) {
      young_msy[r, 1] = nursery[r];
    }
    for (t in 1:A - 1) {
      for (r in 1:R) {
        young_msy[r, t + 1] = young_msy[r, t] * S_msy[r, t] * (1 - moving[r, t]) + append_row(0,
            (to_vector(young_msy[:, t]) .* to_vector(S_msy[:, t])
            .* to_vector(moving[:, t]))[1:R - 1])[r];
      }
    }
    vector[R] arriving_msy;
    vector[R] old_msy;
    arriving_msy[1] = 0;
    for (t in 1:R) {
      old_msy[t] = (young_msy[t, A] + arriving_msy[t]) / (1 - S_msy[t, A] * (1 - moving[t, A]));
      if (t < R) {
        arriving_msy[t + 1] = S_msy[t, A] * moving[t, A] * old_msy[t];
      }
    }
    array[R] vector[A] n_msy;  // fish for each recruit
    for (r in 1:R) {
      for (a2 in 1:A) {
        n_msy[r, a2] = (oldest[a2] > 0 ? old_msy[r] : young_msy[r, a2]);
      }
    }
    real phi_msy;
    real summed8 = 0;
    for (r in 1:R) {
      summed8 += sum(n_msy[r] .* spawning);
    }
    phi_msy = summed8;
    real R_msy = R0 * ((4 * steepness - (1 - steepness) / (phi_msy / phi0)) / (5 * steepness - 1));
    real Y_msy;
    real summed9 = 0;
    for (r in 1:R) {
      summed9 += sum(n_msy[r] .* weight .* F_msy[r] ./ (M + F_msy[r]) .* (1 - S_msy[r]));
    }
    Y_msy = summed9;
    MSY = R_msy * Y_msy;  // maximum sustainable yield
    Bmsy = R_msy * phi_msy;  // spawning biomass at MSY
    depletion = SSB / SSB0;  // spawning biomass over unfished
    B_Bmsy = SSB / Bmsy;  // spawning biomass over Bmsy
    vector[T] part11;
    for (t in 1:T) {
      part11[t] = sum(F_all[t]);
    }
    F_Fmsy = part11 / part11[T] / multiplier_;  // all fleets' F over Fmsy
  }
  vector[N_C] log_lik_log_C;  // pointwise log-likelihood
  vector[N_C] log_C_rep;  // replicated data
  {
    vector[N_C] log_C_mu = log(part5);
    for (n in 1:N_C) {
      log_lik_log_C[n] = normal_lpdf(log_C[n] | log_C_mu[n], cv_C[n]);
      log_C_rep[n] = normal_rng(log_C_mu[n], cv_C[n]);
    }
  }
  vector[N_C] log_lik_log_I;  // pointwise log-likelihood
  vector[N_C] log_I_rep;  // replicated data
  {
    vector[N_C] log_I_mu = log(part7);
    for (n in 1:N_C) {
      log_lik_log_I[n] = normal_lpdf(log_I[n] | log_I_mu[n], cv_I[n]);
      log_I_rep[n] = normal_rng(log_I_mu[n], cv_I[n]);
    }
  }
  array[T] vector[R] log_lik_ages;  // pointwise log-likelihood
  array[T, R] vector[A] ages_rep;  // replicated data
  {
    array[T, R] vector[A] ages_arg1;
    for (t in 1:T) {
      for (r in 1:R) {
        ages_arg1[t, r] = (caught[t, r] / catch[t, r] + 1e-06) / part8[t, r];
      }
    }
    for (t in 1:T) {
      for (r in 1:R) {
        log_lik_ages[t, r] = counts_lpdf(ages[t, r] | ages_arg1[t, r]);
        ages_rep[t, r] = counts_rng(ages_arg1[t, r], ages_size[t, r]);
      }
    }
  }
}
