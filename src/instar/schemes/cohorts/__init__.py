"""Any model as a list of stages, each a row of cohorts, advanced in steps of time called *ticks*.

What leaves one stage in a tick is the next one's newest cohort. The papers' models have two stages:
the juveniles, and adults whose stage has no end. This scheme serves ``fit``, ``replicates`` and all
runs of a ``LifeCycle``. Read its files in this order:

- ``life`` reads a model's rates for each stage, and averages the weather over a tick;
- ``stage`` holds one stage's cohorts, and says what share of each has not yet moulted;
- ``population`` holds all the stages, takes an event, and estimates the middle of a tick;
- ``expected`` takes a tick's deaths, moults and births as the numbers expected;
- ``whole`` draws them at random for whole insects, with ``draws`` and ``rivalry``;
- ``kernels`` adds up the rivals, where competition goes by age;
- ``starts`` makes the population with which a run begins, with ``steady`` for a steady past;
- ``jars`` follows one cohort with no births, for ``fit_experiment``;
- ``halving`` runs a life cycle to a tolerance, and ``equations`` and ``linearisation`` give its
  equilibria and their roots.

One population holds a batch of colonies, each under many candidate values of the parameters. A
total has the shape (colony, candidate), and what belongs to cohorts has (cohort, colony,
candidate), with the oldest cohort first. A parameter may have one value for each candidate.
"""
