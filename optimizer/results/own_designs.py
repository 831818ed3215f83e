"""What the search gains over each of the user's own designs."""

from optimizer.quantities import format_power
from optimizer.results.snapshot import Results
from optimizer.trial import Trial


def gains_over(results: Results, own: Trial) -> str:
    """The front is taken at its expected scores, since only its designs were chosen by luck."""
    head, lead = f"Your design “{own.landmark}”, trial {own.number},", results.lead
    if own.failure:
        return f"{head} could not be scored: {own.failure}."
    name, power_uw = lead.name, own.figures["power_uw"]

    def gain(trial: Trial) -> float:
        expected = trial.expectations.get(name)
        return lead.sign * (
            (expected.value if expected else trial.figures[name]) - own.figures[name]
        )

    locked = f" and {lead.number(own.test[name])} locked" if name in own.test else ""
    sentences = [
        f"{head} has {lead.label} {lead.amount(own.figures[name])} in the folds{locked}, "
        f"at {format_power(power_uw)}."
    ]
    if broken := results.goals.shortfall(own.figures):
        sentences.append(f"It breaks a limit, with {broken}.")
    owned = {trial.number for trial in results.own}
    rivals = [t for t in results.front if t.number not in owned and gain(t) >= 0]
    rivals = [trial for trial in rivals if trial.figures["power_uw"] <= power_uw]
    if not rivals:
        return " ".join([*sentences, "The search found no better design at that power or less."])
    best, cheapest = max(rivals, key=gain), rivals[0]
    verb = "is expected to gain" if name in best.expectations else "gains in the search"
    on_locked = ""
    if locked and name in best.test:
        on_locked = f" ({lead.number(lead.sign * (best.test[name] - own.test[name]))} locked)"
    sentences.append(
        f"For no more power, trial {best.number} {verb} {lead.amount(gain(best))}{on_locked}."
    )
    if (saved := 1 - cheapest.figures["power_uw"] / power_uw) >= 0.005:
        sentences.append(
            f"Trial {cheapest.number} does at least as well on "
            f"{format_power(cheapest.figures['power_uw'])}, which is {saved:.0%} less."
        )
    return " ".join(sentences)
