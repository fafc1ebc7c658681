"""Coupled dipoles by the extended induced-EMF method.

After Adjali et al., "Matching Evaluation of Highly Coupled Dipoles Quantified by a Statistical
Approach". Time goes as exp(+jωt) and phasors are peak values. Leading array axes are layouts.

Start at `tags`, which solves one layout (`geometry`) through its `impedance` matrix. `survey` gives
statistics over the random layouts of `scatter`.
"""
