"""Tune four small scikit-learn models, beside TPE and random search.

Needs: pip install ".[demo]"
"""

import argparse
import itertools
import warnings
from pathlib import Path

import numpy as np
import optuna
from matplotlib.figure import Figure
from sklearn import datasets
from sklearn.decomposition import PCA
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import SGDClassifier
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC
from tqdm import tqdm

from hs_adapters.optuna import HarmonySampler

SCALERS = {"min-max": MinMaxScaler, "standard": StandardScaler}
SAMPLERS = {
    "Harmony (auto)": HarmonySampler,
    "TPE (default)": optuna.samplers.TPESampler,
    "Random": optuna.samplers.RandomSampler,
}


def split(name, size):
    x, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    x = x / 16 if name == "digits" else StandardScaler().fit_transform(x)
    return train_test_split(
        x, y, train_size=size, test_size=min(600, len(x) - size), random_state=0
    )


def log_loss(model, x, y):
    return -np.log(model.predict_proba(x)[np.arange(len(y)), y] + 1e-9).mean()


def svm(trial, x, valid_x, y, valid_y):
    scaler = SCALERS[trial.suggest_categorical("scaler", list(SCALERS))]()
    pca = PCA(trial.suggest_int("components", 4, 60), random_state=0)
    model = SVC(
        kernel=trial.suggest_categorical("kernel", ["rbf", "poly", "sigmoid"]),
        C=trial.suggest_float("C", 1e-2, 1e3, log=True),
        gamma=trial.suggest_float("gamma", 1e-4, 10, log=True),
    )
    if model.kernel == "poly":
        model.set_params(degree=trial.suggest_int("degree", 2, 5))
    return 100 * (1 - make_pipeline(scaler, pca, model).fit(x, y).score(valid_x, valid_y))


def network(trial, x, valid_x, y, valid_y):
    model = MLPClassifier(
        [trial.suggest_int("units", 4, 64, log=True)],
        solver="sgd",
        learning_rate_init=trial.suggest_float("rate", 1e-3, 3, log=True),
        momentum=trial.suggest_float("momentum", 0, 0.99),
        alpha=trial.suggest_float("decay", 1e-5, 10, log=True),
        batch_size=100,
        max_iter=8,
        random_state=0,
    )
    return log_loss(model.fit(x, y), valid_x, valid_y)


def linear(trial, x, valid_x, y, valid_y):
    model = SGDClassifier(
        "log_loss",
        penalty="elasticnet",
        alpha=trial.suggest_float("alpha", 1e-6, 1, log=True),
        l1_ratio=trial.suggest_float("l1_ratio", 0, 1),
        learning_rate="invscaling",
        eta0=trial.suggest_float("eta0", 1e-4, 10, log=True),
        power_t=trial.suggest_float("power_t", 0, 1),
        max_iter=5,
        random_state=0,
    )
    return log_loss(model.fit(x, y), valid_x, valid_y)


def kernel_ridge(trial, x, valid_x, y, valid_y):
    scales = [trial.suggest_float(f"scale{i}", 1e-3, 3, log=True) for i in range(x.shape[1])]
    model = KernelRidge(trial.suggest_float("alpha", 1e-4, 100, log=True), kernel="rbf", gamma=1)
    model.fit(x * scales, y - y.mean())
    return np.sqrt(((model.predict(valid_x * scales) + y.mean() - valid_y) ** 2).mean())


# By title: the objective, its data set, and how many rows it trains on.
TASKS = {
    "SVM on digits: error (%)": (svm, "digits", 300),
    "Network on digits: log loss": (network, "digits", 300),
    "Linear model on tumours: log loss": (linear, "breast_cancer", 280),
    "Kernel ridge on diabetes: RMS error": (kernel_ridge, "diabetes", 220),
}


def tune(task, sampler, n_trials):
    """The best validation score after each trial."""
    objective, data = task[0], split(*task[1:])
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda trial: objective(trial, *data), n_trials=n_trials, catch=[ValueError])
    return np.fmin.accumulate([np.nan if t.value is None else t.value for t in study.trials])


def save_plot(curves, path):
    figure = Figure(figsize=(9, 6), layout="constrained")
    for axes, (title, of) in zip(figure.subplots(2, 2).flat, curves.items(), strict=True):
        for name, runs in of.items():
            low, median, high = np.quantile(runs, (0.25, 0.5, 0.75), axis=0)
            trials = np.arange(1, len(median) + 1)
            (line,) = axes.step(trials, median, where="post", label=name)
            axes.fill_between(trials, low, high, step="post", alpha=0.15, color=line.get_color())
        # The first trials are far worse, and would flatten the rest.
        later = np.array(list(of.values()))[:, :, len(trials) // 4 :]
        axes.set(
            title=title, xlabel="Trial", ylim=np.nanquantile(later, (0, 0.95)) * (0.995, 1.005)
        )
    figure.suptitle("The best validation score: median and quartiles over seeds")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def mean_and_interval(values):
    """With a 95% bootstrap interval."""
    means = np.random.default_rng(0).choice(values, (2000, len(values))).mean(axis=1)
    return "{:.4g} ({:.4g} to {:.4g})".format(np.mean(values), *np.quantile(means, (0.025, 0.975)))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=50, help="for each search (default: 50)")
    parser.add_argument("--seeds", type=int, default=8, help="searches per sampler (default: 8)")
    parser.add_argument("--seed", type=int, default=0, help="the first seed (default: 0)")
    parser.add_argument("--plot", type=Path, default=Path("demo.png"), help="default: demo.png")
    options = parser.parse_args()
    if min(options.trials, options.seeds) < 1 or options.seed < 0:
        parser.error("--trials and --seeds must be at least 1, and --seed at least 0")

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")  # the models are stopped before they converge
    seeds = range(options.seed, options.seed + options.seeds)
    curves = {title: {name: [] for name in SAMPLERS} for title in TASKS}
    for title, name, seed in tqdm(list(itertools.product(TASKS, SAMPLERS, seeds)), unit="study"):
        curves[title][name].append(tune(TASKS[title], SAMPLERS[name](seed=seed), options.trials))
    print(f"\nThe best validation score after {options.trials} trials: mean (95% interval)")
    for title, of in curves.items():
        print(f"\n{title}")
        for name, runs in of.items():
            print(f"    {name:16}{mean_and_interval(np.array(runs)[:, -1])}")
    save_plot(curves, options.plot)
    print(f"\nPlot saved to {options.plot}")


if __name__ == "__main__":
    main()
