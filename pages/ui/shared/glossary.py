"""The words that pages use and a reader may not know. docs/concepts.md repeats them, and a test holds the two equal."""

from urllib.parse import quote

GLOSSARY = {
    "Allocation": "The list that says which arm each patient is in.",
    "Arm": "A group of patients who get the same treatment.",
    "Average effect": "How much better one treatment does than another, over all of the trial's patients together.",
    "Balance score": "The differences between the arms' averages, squared and added up. Lower is better. It is the "
    "measure when only the averages are balanced.",
    "Biased coin": "A way to enrol patients one at a time. The arm that would keep the trial most even is the "
    "likeliest, and chance decides.",
    "Blinding": "Keeping people from knowing a patient's arm. They see a code in its place.",
    "Bound": "A limit that EvenArms has proved: no allocation under the same rules is more precise for the hardest "
    "kind of patient.",
    "Branch-and-bound": "A way to prove a limit without trying every allocation. It divides them into families, and "
    "drops each family that cannot beat the best one found.",
    "Cluster": "A group that is given one arm as a whole, such as a clinic or a household.",
    "Confidence interval": "The range of effects that fit the data. In 95 of 100 trials, a 95% interval holds the true "
    "effect.",
    "Covariate": "Something known about a patient before treatment that may bear on the outcome, such as age, sex or "
    "blood pressure.",
    "Efficiency": "Precision as a share of what perfectly alike arms would give. Unless it says otherwise, it is for "
    "the hardest kind of patient to predict. At 80%, the trial learns as much about that patient as a perfectly even "
    "one with 80% of the patients.",
    "Eigenvalue": "How much information an arm holds about one mix of the covariates. The smallest is the arm's weak "
    "spot. The smallest in any arm, allowing for the arms' shares, is called λ (lambda), and the search raises it.",
    "Gap": "How far an allocation falls short of the bound, as a share of the bound. At 0 it is proved optimal in "
    "precision for the hardest kind of patient, which does not mean that the arms' averages are equal.",
    "Hazard ratio": "How fast events happen on a treatment, over how fast they happen on the control. Below 1 they "
    "come later.",
    "Minimisation": "A way to enrol patients one at a time. It favours the arm that has the fewest patients who share "
    "the newcomer's sex, age group and so on.",
    "Model term": "One number that the analysis estimates in each arm. A measurement needs one, a category needs one "
    "for each level but the first, and the arm's own level is one more.",
    "Permuted blocks": "A way to enrol patients one at a time. Each short run of patients fills the arms in their "
    "ratio, in a random order.",
    "Pool": "The well-balanced allocations from which one is drawn by lot. The draw is what makes the trial "
    "randomised.",
    "Power": "The chance that a trial gives a significant result, if the treatment truly has the effect assumed.",
    "Precision": "How little an estimate would vary if the trial were repeated: 1 over its variance. Doubling it is "
    "worth as much as doubling the patients.",
    "Randomisation test": "A p-value that needs no model. It asks how many of the allocations that could have been "
    "drawn would show as large a difference, if the treatment did nothing.",
    "Saved run": "One file with the patients, the settings and every assignment. From it the trial can be checked, "
    "continued and analysed.",
    "SDP": "Semidefinite programme: an easier form of the problem, in which a patient may be shared between arms. No "
    "real allocation can beat its answer, so it gives a bound.",
    "Seed": "The number that fixes every random choice. With the same table and settings it gives the same allocation, "
    "so keep it from those who recruit.",
    "Standardised mean difference": "SMD: the difference between the arms' averages of a covariate, in standard "
    "deviations. Under 0.1 is usually taken as negligible. With more than two arms it is the highest less the lowest.",
    "Stratum": "A set of patients, such as those of one site, within which every arm gets its share. The plural is "
    "strata.",
    "Wave": "Patients who join a trial later and are allocated together. Earlier assignments do not change.",
    "Whitening": "Rescaling the covariates so that each has the same spread and none repeats another. Their units then "
    "make no difference to the allocation.",
}
_HEADWORDS = {headword.casefold(): headword for headword in GLOSSARY}


def headword_of(word: str) -> str | None:
    return _HEADWORDS.get(word.casefold())


def term(text: str, headword: str | None = None) -> str:
    """A Markdown link to the glossary, as in `term("pool")` or `term("strata", "stratum")`.

    Streamlit opens it in another tab, so a half-filled form stays as it is. Pointing at it shows the definition.
    """
    entry = _HEADWORDS[(headword or text).casefold()]
    return f'[{text}](glossary?term={quote(entry)} "{GLOSSARY[entry]}")'
