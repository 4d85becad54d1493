"""The programme that the benchmarks run: 10% real effects of mean 3, and geometric durations."""

import numpy as np
from scipy.special import ndtr


class Programme:
    """Test i + 1 has `p_values[i]`, and ends once `decision_times[i]` tests have started."""

    def __init__(self, size: int, mean_duration: int = 50, stuck: bool = False) -> None:
        rng = np.random.default_rng(size)
        self.size = size
        self.p_values = ndtr(-rng.normal(3.0 * (rng.random(size) < 0.1)))
        self.decision_times = np.arange(size) + rng.geometric(1 / mean_duration, size)
        if stuck:
            self.decision_times[4] = size + 1
        # After each start, the tests that end, with their p-values.
        self.endings: list[list[tuple[int, float]]] = [[] for _ in range(size)]
        pairs = zip(self.decision_times.tolist(), self.p_values.tolist(), strict=True)
        for number, (time, p_value) in enumerate(pairs, 1):
            if time <= size:
                self.endings[time - 1].append((number, p_value))
