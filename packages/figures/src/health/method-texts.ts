import type { BacktestMethod } from "@gustline/analyses";

/** What each method's score is, for someone who has not read its paper. */
export const METHOD_TEXTS: Record<BacktestMethod, string> = {
  verdict: "The score is how much warmer than expected the worst sensor stayed, as a share of its limit.",
  firstEnsemble:
    "An ensemble averages a turbine's ranks in its farm, from 0 to 1. This one ranks the mean temperature, a model's error and the share of unusual readings.",
  secondEnsemble:
    "An ensemble averages a turbine's ranks in its farm, from 0 to 1. This one ranks a neural network's large errors and the share of unusual hours.",
  generatorFusion:
    "An autoencoder is a neural network that spots unusual readings. The score joins their count with that of generator alarms, each against the farm.",
  ridgeFusion:
    "Ridge is a linear model of the stator's temperature. The score joins its error with the count of generator alarms, each against the farm.",
  vote: "The score is the share of the other methods that raise an alarm.",
  weightedMean: "The score is a weighted mean of the other methods' scores.",
  logistic: "The score is a probability of failure, learnt from the other methods' scores before earlier failures.",
};
