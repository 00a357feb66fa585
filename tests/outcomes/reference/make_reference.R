# Simulates the trials in this folder and stores R's answers for test_reference.py.
# Run here with `Rscript make_reference.R`. Made with R 4.2.2, survival 3.5.3 and sandwich 3.0.2.
library(sandwich)
library(survival)
set.seed(1)

answers <- NULL
store <- function(name, values) {
  answers <<- rbind(answers, data.frame(name = name, value = signif(as.numeric(values), 12)))
}
se <- function(covariance) sqrt(diag(covariance))

# A trial of 240 patients at 1:1, with an outcome of each type.
n <- 240
trial <- data.frame(arm = rep(c("control", "new"), n / 2), x = round(rexp(n), 2), site = sample(c("a", "b"), n, TRUE))
new <- trial$arm == "new"
trial$y <- round(trial$x + new * (0.5 + trial$x) + rnorm(n, sd = 1 + new), 2)
trial$cured <- rbinom(n, 1, plogis(trial$x - 1.2 + 0.6 * new))
trial$years <- round(runif(n, 0.5, 2), 2)
trial$falls <- rnbinom(n, size = 2, mu = trial$years * exp(0.3 * trial$x - 0.4 * new))
until <- ceiling(rexp(n, 0.04 * exp(0.4 * trial$x - 0.5 * new + (trial$site == "b"))))
censored <- sample(10:60, n, TRUE)
trial$weeks <- pmin(until, censored)
trial$died <- as.integer(until <= censored)
write.csv(trial, "trial.csv", row.names = FALSE, quote = FALSE)

# ANCOVA on the first 16 patients, with HC2 and Bell and McCaffrey's degrees of freedom.
fit <- lm(y ~ arm + x, trial[1:16, ])
X <- model.matrix(fit)
M <- diag(16) - X %*% solve(crossprod(X), t(X))
G <- M %*% diag(solve(crossprod(X), t(X))[2, ] / sqrt(diag(M)))
eigenvalues <- eigen(crossprod(G))$values
error <- se(vcovHC(fit, "HC2"))[2]
margin <- qt(0.975, sum(eigenvalues)^2 / sum(eigenvalues^2)) * error
store("ancova", c(coef(fit)[2], error, coef(fit)[2] - margin, coef(fit)[2] + margin))

welch <- t.test(y ~ relevel(factor(arm), "new"), trial[!new | seq_len(n) <= 60, ])
store("welch", c(welch$conf.int, welch$p.value))

# Standardisation over a model in each arm, with the plug-in variance of Ye, Shao, Yi and Zhao (2023).
for (outcome in c("y", "cured")) {
  family <- if (outcome == "y") gaussian() else binomial()
  y <- trial[[outcome]]
  fits <- lapply(split(trial, trial$arm), function(arm) glm(reformulate("x", outcome), family, arm, epsilon = 1e-14))
  mu <- sapply(fits, predict, trial, type = "response")
  influence <- new * (y - mu[, 2]) / mean(new) - (!new) * (y - mu[, 1]) / mean(!new) + mu[, 2] - mu[, 1]
  store(paste(outcome, "means"), colMeans(mu))
  store(paste(outcome, "plug-in se"), sd(influence) / sqrt(n))
  store(paste(outcome, "coefficients"), sapply(fits, coef))
  store(paste(outcome, "HC3"), sapply(fits, function(fit) se(vcovHC(fit, "HC3"))))
}

fit <- glm(falls ~ arm + x + offset(log(years)), poisson(), trial, epsilon = 1e-14)
store("poisson", c(exp(coef(fit)[2]), se(vcovHC(fit, "HC3"))[2]))

cox <- summary(coxph(Surv(weeks, died) ~ arm + x + strata(site), trial, ties = "efron"))
store("cox", c(cox$conf.int[1, c(1, 3, 4)], cox$coefficients[1, 5]))
store("log-rank", survdiff(Surv(weeks, died) ~ arm + strata(site), trial)$chisq)
curves <- survfit(Surv(weeks, died) ~ arm, trial)
store("medians", summary(curves)$table[, "median"])
store("survival at 20", summary(curves, times = 20)$surv)
store("Greenwood at 20", summary(curves, times = 20)$std.err)

# A trial of 12 clinics of unequal size.
clinic <- rep(1:12, c(3, 14, 8, 12, 20, 5, 9, 9, 16, 6, 11, 7))
clusters <- data.frame(clinic, arm = ifelse(clinic > 6, "new", "control"), x = round(rnorm(length(clinic)), 2))
clusters$y <- round(0.6 * (clinic > 6) + rnorm(12, sd = 0.5)[clinic] + clusters$x + rnorm(length(clinic)), 2)
write.csv(clusters, "clusters.csv", row.names = FALSE, quote = FALSE)

means <- tapply(clusters$y, clinic, mean)
student <- t.test(means[7:12], means[1:6], var.equal = TRUE)
store("cluster t-test", c(student$conf.int, student$p.value))
store("CR3", sapply(split(clusters, clusters$arm), function(arm) se(vcovCL(lm(y ~ x, arm), arm$clinic, "HC3"))))

# The permutation test on the clusters' mean residuals, over all 924 allocations.
residual <- tapply(resid(lm(y ~ x, clusters)), clinic, mean)
statistic <- function(treated) abs(mean(residual[treated]) - mean(residual[-treated]))
store("permutation", mean(combn(12, 6, statistic) >= statistic(7:12) - 1e-12))

# Proportional hazards, and clusters of two patients of one arm.
zph <- cox.zph(coxph(Surv(weeks, died) ~ arm + x + strata(site), trial))$table
store("cox.zph", t(zph))
trial$home <- paste(trial$arm, (seq_len(n) - 1) %/% 4)
store("cluster Cox", summary(coxph(Surv(weeks, died) ~ arm + x, trial, cluster = home))$coefficients[1, c(2, 4)])

# Fixed models, with the blocks of four consecutive patients as a factor.
trial$block <- factor((seq_len(n) - 1) %/% 4)
fit <- lm(y ~ arm + x + site, trial)
store("fixed ancova", c(coef(fit)[2], se(vcovHC(fit, "HC2"))[2]))
fit <- lm(y ~ arm + x + block, trial[-c(2, 7), ])
store("within blocks", c(coef(fit)[2], se(vcovHC(fit, "HC2"))[2]))

write.csv(answers, "answers.csv", row.names = FALSE, quote = FALSE)
