"""The individualised treatment rule, which recommends an arm for each patient (the paper's sections 2 and 3)."""
