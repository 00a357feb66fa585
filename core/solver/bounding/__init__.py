"""Upper bounds on λ. Start at `methods.py`; `../reference.py` states the paper's algorithm without optimisations.

M_k is arm k's information matrix in whitened coordinates, w_k its weight and B the diagonal metric of `Space`. A
threshold t is a value of λ: a method proves that no allocation exceeds it, or finds one that does.
"""
