// The decision table under a reader's own weights. The arithmetic is that of projection/decision/decisions.py, and a browser
// test holds the two together. Names are only ever set as text.
//
// A "gain" is an array: the estimate, and then the same from each batch of replicates. More is always better.
"use strict";
(() => {
  const element = (name) => document.getElementById(`weights_${name}`);
  const form = document.getElementById("weights");
  const study = JSON.parse(element("data").textContent);
  const sliders = [...form.querySelectorAll("input")];
  let beliefs; // by group and alternative. They are not read from the sliders, which would round a third to 33.

  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const percent = (share) => `${+(100 * share).toFixed(1)}%`;
  const minus = (a, b) => a.map((value, k) => value - b[k]);
  const weighted = (gains, weights) => gains[0].map((_, k) => sum(gains.map((gain, s) => gain[k] * weights[s])));
  const highest = (gains) => gains.reduce((top, gain) => (gain[0] > top[0] ? gain : top));
  const lowest = (gains) => gains.reduce((low, gain) => (gain[0] < low[0] ? gain : low));

  function error(gain) {
    const batches = gain.slice(1), n = batches.length, mean = sum(batches) / n;
    return Math.sqrt(sum(batches.map((value) => (value - mean) ** 2)) / (n - 1) / n);
  }

  // The states that have weight: each one's alternative in every group, its weight, and each action's gain in it.
  function statesOf(measure, shares) {
    const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer;
    const estimates = new Float64Array(bytes(measure.estimates)), batches = new Float32Array(bytes(measure.batches));
    const size = batches.length / estimates.length;
    const gain = (cell) => [estimates[cell], ...batches.subarray(cell * size, (cell + 1) * size)];
    const combinations = shares.reduce((sofar, group) => sofar.flatMap((one) => group.map((_, k) => [...one, k])), [[]]);
    return combinations
      .map((alternatives, s) => ({
        alternatives,
        weight: alternatives.reduce((product, k, g) => product * shares[g][k], 1),
        gains: study.actions.map((_, a) => gain(a * combinations.length + s)),
      }))
      .filter((state) => state.weight > 0);
  }

  function expectedGains(states) {
    const weights = states.map((state) => state.weight);
    return study.actions.map((_, a) => weighted(states.map((state) => state.gains[a]), weights));
  }

  function ranking(states) {
    const expected = expectedGains(states), best = highest(expected);
    const tops = states.map((state) => highest(state.gains)[0]);
    const rows = study.actions.map((name, a) => {
      const gains = states.map((state) => state.gains[a]), regrets = gains.map((gain, s) => tops[s] - gain[0]);
      return {
        name,
        index: a,
        expected: expected[a],
        gap: minus(best, expected[a]),
        worst: lowest(gains)[0],
        expectedRegret: sum(regrets.map((regret, s) => regret * states[s].weight)),
        maximumRegret: regrets.reduce((most, regret) => Math.max(most, regret)),
      };
    });
    return rows.sort((a, b) => a.gap[0] - b.gap[0]);
  }

  // What is gained over the action `best` by choosing afresh in each of these cases, each a list of states.
  function valueOfKnowing(cases, best) {
    const shortfalls = cases.map(expectedGains).map((gains) => minus(highest(gains), gains[best]));
    return weighted(shortfalls, cases.map(() => 1));
  }

  function information(states, best) {
    const rows = study.groups.flatMap((group, g) => {
      const cases = group.names.map((_, k) => states.filter((state) => state.alternatives[g] === k));
      const believed = cases.filter((some) => some.length);
      return group.names.length > 1 ? [{ name: group.label, value: valueOfKnowing(believed, best) }] : [];
    });
    rows.sort((a, b) => b.value[0] - a.value[0]);
    return [...rows, { name: "all together", value: valueOfKnowing(states.map((state) => [state]), best) }];
  }

  function amount(value, inFish, places = 2) {
    const shown = inFish ? value : 100 * value, decimals = !inFish ? places : Math.abs(value) < 100 ? 1 : 0;
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    return (shown + 0).toLocaleString("en-US", digits) + (inFish ? "" : "%"); // adding 0 turns -0 into 0
  }

  function fill(table, rows, inFish) {
    table.tBodies[0].replaceChildren();
    for (const [name, ...values] of rows) {
      const row = table.tBodies[0].insertRow();
      row.append(Object.assign(document.createElement("th"), { scope: "row", textContent: name }));
      for (const value of values) {
        const cell = Object.assign(row.insertCell(), { className: "n", textContent: amount(value, inFish) });
        cell.dataset.value = value;
      }
    }
  }

  // The decision table: as weighted, and then with each hypothesis, model and future taken as true in turn.
  function fillDecision(measure, shares, sign) {
    const cases = study.groups.flatMap((group, g) =>
      group.names.length < 2 ? [] : group.names.map((name, k) => [
        `${group.label[0].toUpperCase()}${group.label.slice(1)}: ${name}`,
        percent(shares[g][k]),
        shares.map((own, other) => (other === g ? own.map((_, j) => +(j === k)) : own)),
      ]));
    const body = element("table").tBodies[0];
    body.replaceChildren();
    for (const [name, weight, believed] of [["All, as weighted", "", shares], ...cases]) {
      const gains = expectedGains(statesOf(measure, believed)), top = highest(gains)[0], row = body.insertRow();
      row.append(Object.assign(document.createElement("th"), { scope: "row", textContent: name }));
      Object.assign(row.insertCell(), { className: "n", textContent: weight });
      for (const [gain] of gains) {
        const text = (gain === top ? "*" : "") + amount(sign * gain, measure.in_fish, 1);
        const cell = Object.assign(row.insertCell(), { className: gain === top ? "n best" : "n", textContent: text });
        cell.dataset.value = sign * gain;
      }
    }
    const label = document.querySelector("#table_projection_given b").textContent;
    element("table").caption.textContent =
      `${label} The ${measure.words}. ${sign < 0 ? "Less" : "More"} is better, and * marks the best in a row.` +
      (cases.length ? " A row takes its alternative as true, and weighs the other uncertainties." : "");
  }

  // The actions whose results, by every metric of this stock, are exactly those of the baseline or an earlier action.
  function repeats(stock, shares) {
    const states = study.measures.flatMap((byStock) => statesOf(byStock[stock], shares));
    const results = study.actions.map((_, a) => states.map((state) => state.gains[a][0]).join());
    const first = (own) => (own === results[study.baseline] ? study.baseline : results.indexOf(own));
    return results.map((own, a) => first(own) !== a);
  }

  function verdict(rows, repeated) {
    const level = rows.filter((row) => row.gap[0] <= study.clear_errors * error(row.gap));
    const leaders = level.filter((row) => !repeated[row.index]);
    const note = leaders.length < level.length ? " An action that gives exactly the results of another is not counted." : "";
    const names = new Intl.ListFormat("en-GB").format(leaders.map((row) => `'${row.name}'`));
    return (leaders.length > 1 ? `${names} cannot be told apart within Monte Carlo error.` : `${names} comes first.`) + note;
  }

  function show() {
    const shares = beliefs.map((group) => group.map((belief) => belief / (sum(group) || 1)));
    for (const slider of sliders) {
      const share = percent(shares[slider.dataset.group][slider.dataset.alternative]);
      slider.nextElementSibling.textContent = share;
      slider.setAttribute("aria-valuetext", share);
    }
    const empty = study.groups.filter((_, g) => !sum(beliefs[g])).map((group) => group.label);
    element("results").hidden = empty.length > 0;
    element("verdict").className = empty.length ? "alert" : "";
    if (empty.length) {
      element("verdict").textContent = `No ${empty.join(" or ")} has any weight, so nothing can be ranked. Raise one, or reset.`;
      return;
    }

    const chosen = [element("metric").selectedIndex, element("stock").selectedIndex];
    const measure = study.measures[chosen[0]][chosen[1]], sign = measure.lower_is_better ? -1 : 1;
    const states = statesOf(measure, shares), rows = ranking(states);
    const ownWeights = shares.every((group, g) => group.every((share, k) => Math.abs(share - study.groups[g].weights[k]) < 1e-9));
    const own = ownWeights && chosen.every((index, k) => index === study.chosen[k]);
    element("verdict").textContent = `With ${own ? "the study's own" : "your"} choices, ${verdict(rows, repeats(chosen[1], shares))}`;
    fillDecision(measure, shares, sign);
    const unit = measure.in_fish ? "fish" : "percentage points";
    element("ranking").caption.textContent =
      `The ${measure.words}. ${sign < 0 ? "Less" : "More"} is better. Gaps, regrets and Monte Carlo (MC) errors are in ${unit}.`;
    const actions = rows.map((row) => [
      row.name, sign * row.expected[0], error(row.expected), row.gap[0], error(row.gap),
      sign * row.worst, row.expectedRegret, row.maximumRegret,
    ]);
    fill(element("ranking"), actions, measure.in_fish);
    const worth = information(states, rows[0].index).map((row) => [row.name, row.value[0], error(row.value)]);
    fill(element("information"), worth, measure.in_fish);
  }

  function reset() {
    beliefs = study.groups.map((group) => group.weights.map((weight) => 100 * weight));
    for (const slider of sliders) {
      slider.value = Math.ceil(beliefs[slider.dataset.group][slider.dataset.alternative] - 1e-9); // only 0 shows as 0
    }
    [element("metric").selectedIndex, element("stock").selectedIndex] = study.chosen;
    show();
  }

  form.addEventListener("input", ({ target }) => {
    if (target.type === "range") beliefs[target.dataset.group][target.dataset.alternative] = target.valueAsNumber;
    show();
  });
  form.addEventListener("submit", (event) => event.preventDefault());
  element("reset").addEventListener("click", reset);
  reset();
  form.hidden = false;
  document.body.classList.add("with-weights");
})();
