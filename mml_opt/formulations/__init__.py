"""What is stated to the solvers. Nothing here decides how it is searched.

A formulation says what is chosen, and the `epigraph` of each library has the rows of each format.
The paper's six programs are `MultiUnit` and `FreePoints`, each under the three formats.
"""
