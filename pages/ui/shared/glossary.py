"""The glossary of the dashboard. docs/concepts.md repeats it, and a test checks that the two agree."""

from urllib.parse import quote

GLOSSARY = {
    "Allocation": "The assignment of every patient to an arm.",
    "ANCOVA": "Analysis of covariance: a linear regression of the outcome on the arm and the baseline covariates, "
    "with the same slopes in every arm. It is usually more efficient than comparing unadjusted means.",
    "Arm": "A group of patients who are assigned the same treatment.",
    "Audit trail": "The dated record of every enrolment, correction, withdrawal and unblinding in a stored trial.",
    "Average treatment effect": "The difference in outcome between two treatments, averaged over all the patients in "
    "the trial.",
    "Balance score": "The sum of the squared differences between the arms' covariate means. Lower is better. It is "
    "the criterion when only the means are balanced.",
    "Biased coin": "A method for randomising patients one at a time. The arm that would best balance the trial has "
    "the highest probability of being chosen.",
    "Blinding": "Concealing a patient's arm from those who could be influenced by knowing it. They see a code instead.",
    "Bound": "A proved upper limit: no allocation under the same rules has a higher efficiency for the worst-case "
    "covariate profile.",
    "Branch-and-bound": "A method for proving a bound without examining every allocation. It divides the allocations "
    "into subsets, and discards each subset that cannot improve on the best allocation found.",
    "Candidate set": "The well-balanced allocations from which constrained randomisation selects one. The command "
    "line and the library call it the pool.",
    "Cluster": "A group of patients, such as a clinic or a household, that is assigned to one arm as a whole.",
    "Confidence interval": "The range of effects that are compatible with the data. A 95% interval contains the true "
    "effect in 95% of trials.",
    "Constrained randomisation": "Selecting the allocation at random from a set of well-balanced candidate "
    "allocations. The candidates provide the balance, and the random selection makes the trial randomised.",
    "Covariate": "A characteristic of a patient that is known before treatment and may be related to the outcome, "
    "such as age, sex or blood pressure.",
    "Degrees of freedom": "The number of independent observations that remain for estimating the variance once a "
    "model has been fitted. Fewer degrees of freedom give a wider confidence interval.",
    "Disposition": "A patient's status in the trial, such as enrolled or withdrawn.",
    "E-optimality": "The default design criterion: maximise the smallest eigenvalue of the arms' information "
    "matrices. This makes the least well estimated combination of covariate effects, in any arm, as well estimated as "
    "possible.",
    "Effective dimension": "Roughly, the number of independent coin tosses that a randomisation is worth. The higher "
    "it is, the better the trial is protected against differences between patients that were not measured.",
    "Efficiency": "The information that an allocation provides (the reciprocal of an estimate's variance), as a "
    "percentage of what perfectly balanced arms would provide. Unless stated otherwise, it refers to the worst-case "
    "covariate profile. A trial with 80% efficiency is as informative as a perfectly balanced trial with 80% as many "
    "patients.",
    "Eigenvalue": "The information that an arm provides about one combination of the covariates. The smallest "
    "eigenvalue in any arm, adjusted for the allocation ratio, is written λ (lambda).",
    "Exploratory run": "A run for trying out a design. It can be repeated freely, and its downloads are marked as "
    "exploratory.",
    "Final randomisation": "The run that assigns the patients of a real trial. It is given a time stamp and a "
    "fingerprint, and repeating it requires a recorded reason.",
    "Hazard ratio": "The event rate on a treatment divided by the event rate on the control. Below 1, events tend to "
    "occur later on the treatment.",
    "Imputed value": "A value, such as the mean, that is substituted for a missing one in a calculation. The table "
    "itself is not changed.",
    "Individualised treatment rule": "A rule that recommends an arm for each patient from their covariates, estimated "
    "from the trial's outcomes.",
    "Intention-to-treat": "Analysing every patient in the arm to which they were allocated, whatever treatment they "
    "received.",
    "Minimisation": "A method for allocating patients one at a time. It favours the arm with the fewest patients who "
    "share the new patient's sex, age group and other factors.",
    "Model term": "A coefficient that the model estimates in each arm: one for the intercept, one for each numeric "
    "covariate, and one for each level of a category after the first.",
    "Optimality gap": "How far an allocation falls below the bound, as a percentage of the bound. A gap of 0 proves "
    "that the allocation is E-optimal, which does not imply that the arms' means are equal.",
    "Permuted blocks": "A method for randomising patients one at a time. Each block of consecutive patients fills the "
    "arms in the allocation ratio, in random order.",
    "Power": "The probability that a trial gives a statistically significant result if the treatment has the assumed "
    "effect.",
    "Randomisation test": "A significance test that needs no model. Its p-value is the proportion of the allocations "
    "that could have been selected that would show at least as large a difference if the treatment had no effect.",
    "Saved run": "A single file that contains the patients, the settings and every assignment. It is used to verify, "
    "continue and analyse the trial.",
    "SDP": "Semidefinite programme: a relaxation of the problem in which a patient may be divided between arms. No "
    "actual allocation can exceed its optimum, so it provides a bound.",
    "Seed": "The number that determines every random choice. The same seed, table and settings give the same "
    "allocation, so conceal it from recruiters.",
    "Standardised mean difference": "SMD: the difference between the arms' means of a covariate, in standard "
    "deviations. Values below 0.1 are usually considered negligible. With more than two arms, it compares the highest "
    "mean with the lowest.",
    "Stored trial": "A saved run in the dashboard's trials folder. It is protected by a passphrase, and updated on "
    "disk with every enrolment.",
    "Stratum": "A subgroup of patients, such as those at one site, within which the allocation ratio is maintained. "
    "The plural is strata.",
    "Wave": "A group of patients who join the trial later and are allocated together. Earlier assignments do not "
    "change.",
    "Whitening": "Transforming the covariates so that they are uncorrelated and have equal variance. Their units then "
    "have no effect on the allocation.",
    "Worst-case covariate profile": "The combination of covariate values for which the trial predicts the outcome "
    "least well, relative to a perfectly balanced trial. In plain words, it is the type of patient about whom the "
    "allocation is least informative.",
}
SYNONYMS = {
    "average effect": "Average treatment effect",
    "gap": "Optimality gap",
    "pool": "Candidate set",
    "precision": "Efficiency",
}
_HEADWORDS = {headword.casefold(): headword for headword in GLOSSARY} | SYNONYMS


def headword_of(word: str) -> str | None:
    return _HEADWORDS.get(word.casefold())


def term(text: str, headword: str | None = None) -> str:
    """A Markdown link to the glossary, as in `term("efficiency")` or `term("strata", "stratum")`.

    Streamlit opens it in another tab, so a partly completed form is unaffected. Its tooltip is the definition.
    """
    entry = _HEADWORDS[(headword or text).casefold()]
    return f'[{text}](glossary?term={quote(entry)} "{GLOSSARY[entry]}")'
