from core.lesson.overfitting import MODIFIERS, ONE_ARM, PAPER, SHRUNKEN, FittedRules


def test_the_papers_rule_follows_noise_and_one_arm_misses_a_real_modifier():
    for patients in (60, 200, 1000):
        noise, real = (FittedRules.simulated(patients, size, 1).results().regret for size in MODIFIERS.values())
        assert noise[SHRUNKEN] < 0.7 * noise[PAPER]
        assert real[SHRUNKEN] < 0.8 * real[ONE_ARM]
