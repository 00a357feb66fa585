"""Finds good allocations by tabu search. Start at `parallel_tabu.py`; the compiled inner loop is in `tabu.py`.

Array shapes are given in units (a patient, or a group that must share an arm), arms (K), terms (p), groups (of the
constraints; see `Units`) and slots (see `CandidateList`). M is an arm's information matrix in whitened coordinates, w
its weight and B the diagonal metric of `Space`, so the arm's λ is the largest t with M - t w B ⪰ 0.
"""
