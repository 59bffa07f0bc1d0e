// The one-region Beverton-Holt basin model of docs/reference/basin.md, with its default priors, as a forward recursion.
// Every random effect is non-centred, and the likelihoods are vectorised.
data {
  int stocks;
  int rows;
  int brood_years;
  int ages;
  int youngest;
  array[stocks] int first;  // the place of each stock's first year among the brood years
  array[stocks] int length;
  vector[rows] kept;  // the share of the run that gets home
  vector[rows] broodstock;
  matrix[ages, rows] aged;
  int n_counted;
  array[n_counted] int counted;
  vector[n_counted] log_count;
  int n_mixed;
  array[n_mixed] int mixed;
  vector[n_mixed] wild;
  vector[n_mixed] hatchery;
  int n_took;
  array[n_took] int took;
  vector[stocks] early_centre;
  real capacity_centre;
}
transformed data {
  int oldest = youngest + ages - 1;
  int broods = rows + stocks * (ages - 1);
  vector[rows] fish_aged = (rep_row_vector(1, ages) * aged)';
  array[rows] int mixed_place = rep_array(0, rows);
  for (k in 1:n_mixed) mixed_place[mixed[k]] = k;
}
parameters {
  real mean_ln_alpha;
  real mean_ln_capacity;
  real<lower=0> sd_ln_alpha;
  real<lower=0> sd_ln_capacity;
  real<lower=-1, upper=1> correlation;
  real<lower=-1, upper=1> rho_year;
  real<lower=0> sigma_year;
  real<lower=0> sigma_process;
  real<lower=0> sigma_observation;
  real<lower=0> sd_age;
  vector<lower=0>[ages - 1] sigma_age;
  vector[((ages - 1) * (ages - 2)) %/% 2] age_links;
  vector[ages - 1] basin_ratios;
  vector[stocks] z_alpha;
  vector[stocks] z_capacity;
  vector[brood_years] z_year;
  matrix[ages, stocks] z_stock_ages;
  matrix[ages - 1, broods] z_brood_ages;
  vector[broods] z_brood;
  vector<lower=0, upper=1>[n_mixed] wild_share;
}
model {
  vector[stocks] ln_alpha = mean_ln_alpha + sd_ln_alpha * z_alpha;
  vector[stocks] crowding = exp(ln_alpha - mean_ln_capacity
      - sd_ln_capacity * (correlation * z_alpha + sqrt(1 - square(correlation)) * z_capacity));
  vector[ages] basin_ages = append_row(0, basin_ratios);
  vector[brood_years] delta;
  matrix[ages - 1, ages - 1] unlink = identity_matrix(ages - 1);
  matrix[ages, broods] brood_gaps;
  matrix[ages, rows] by_age;
  vector[rows] run;
  vector[rows] total;
  int link = 0;
  int row = 0;
  int brood = 0;

  delta[1] = sigma_year * z_year[1] / sqrt(1 - square(rho_year));
  for (t in 2:brood_years) delta[t] = rho_year * delta[t - 1] + sigma_year * z_year[t];
  delta -= mean(delta);
  for (a in 2:(ages - 1)) {
    for (b in 1:(a - 1)) {
      link += 1;
      unlink[a, b] = -age_links[link];
    }
  }
  {
    matrix[ages - 1, ages - 1] steps = mdivide_left_tri_low(unlink, diag_matrix(sigma_age));
    matrix[ages, ages - 1] loadings = rep_matrix(0, ages, ages - 1);
    for (a in 2:ages) loadings[a] = loadings[a - 1] + steps[a - 1];
    brood_gaps = loadings * z_brood_ages;
  }
  for (i in 1:stocks) {
    vector[ages] stock_ages = basin_ages + sd_age * z_stock_ages[:, i];
    array[length[i] + ages - 1] vector[ages] returns;
    for (b in 1:oldest) {
      brood += 1;
      returns[b] = exp(early_centre[i] + 1.5 * z_brood[brood]) * softmax(stock_ages + brood_gaps[:, brood]);
    }
    for (t in 1:length[i]) {
      row += 1;
      for (a in 1:ages) by_age[a, row] = returns[t + ages - a][a];
      run[row] = sum(by_age[:, row]);
      total[row] = run[row] * kept[row] - broodstock[row];
      if (total[row] <= 0) reject("more broodstock than fish");
      if (mixed_place[row]) total[row] /= wild_share[mixed_place[row]];
      if (t <= length[i] - youngest) {
        brood += 1;
        returns[oldest + t] = exp(ln_alpha[i] + delta[first[i] + t - 1] + sigma_process * z_brood[brood])
            * total[row] / (1 + crowding[i] * total[row]) * softmax(stock_ages + brood_gaps[:, brood]);
      }
    }
  }

  log_count ~ normal(log(total[counted]), sigma_observation);
  target += dot_product(to_vector(aged), log(to_vector(by_age))) - dot_product(fish_aged, log(run));
  wild_share ~ beta(wild + 1, hatchery + 1);
  target += -sum(log(run[took]));

  mean_ln_alpha ~ normal(1.5, 2);
  mean_ln_capacity ~ normal(capacity_centre, 2.5);
  sd_ln_alpha ~ lognormal(log(0.45), 0.5);
  sd_ln_capacity ~ lognormal(log(0.7), 0.5);
  target += 2 * log1m(square(correlation)) + log1m(square(rho_year));
  sigma_year ~ lognormal(log(0.4), 0.8);
  sigma_process ~ lognormal(log(0.4), 0.5);
  sigma_observation ~ lognormal(log(0.3), 0.8);
  sd_age ~ lognormal(log(0.4), 0.5);
  sigma_age ~ lognormal(log(0.6), 0.5);
  age_links ~ normal(0, 0.7);
  basin_ages - mean(basin_ages) ~ normal(0, 2.5);
  z_alpha ~ std_normal();
  z_capacity ~ std_normal();
  z_year ~ std_normal();
  to_vector(z_stock_ages) ~ std_normal();
  to_vector(z_brood_ages) ~ std_normal();
  z_brood ~ std_normal();
}
