"""Equations to start from."""


class Example:
    """An equation with all its values, the parameters to estimate, and a record that suits it."""

    horizon, dt = 100.0, 0.02

    def __init__(self, title: str, about: str, *lines: str, estimated: str) -> None:
        self.title, self.about, self.text = title, about, "\n".join(lines)
        self.estimated = tuple(estimated.split())


_DECAY = "sqrt(E[X1] + E[X2] + E[X3])*(X{i} + 0.8*(X{i} - (X1 + X2 + X3)/3))"

GALLERY = {
    "paper": Example(
        "The paper's model, typed",
        "A forcing θ feeds an energy, which decays at a rate that its mean sets.",
        "dX = (theta - c*E[X]^(p - 1)*X) dt + sigma*X dW",
        *("X(0) ~ uniform(2, 5)", "theta = 2", "c = 1", "p = 1.5", "sigma = sqrt(0.1)"),
        estimated="theta",
    ),
    "linear": Example(
        "Linear attraction to the mean",
        "α pulls X to 0, and κ pulls it to the mean. Only the start tells the two apart.",
        "dX = (-alpha*X + kappa*(E[X] - X)) dt + sigma dW",
        *("X(0) ~ uniform(4, 6)", "alpha = 0.5", "kappa = 1", "sigma = 1"),
        estimated="alpha kappa",
    ),
    "double-well": Example(
        "Double well",
        "A strong κ keeps the crowd in one well. With a weak one it spreads over both.",
        "dX = (X - X^3 + kappa*(E[X] - X)) dt + sigma dW",
        *("X(0) ~ uniform(0.5, 1.5)", "kappa = 1.5", "sigma = 0.7"),
        estimated="kappa",
    ),
    "kuramoto": Example(
        "Kuramoto's oscillators",
        "X is a phase. The phases stay together if the coupling K is above σ².",
        "dX = K*(E[sin(X)]*cos(X) - E[cos(X)]*sin(X)) dt + sigma dW",
        *("X(0) ~ uniform(-1, 1)", "K = 2", "sigma = 1"),
        estimated="K",
    ),
    "three-energies": Example(
        "Three energies",
        "The paper's model with three components that exchange energy. It describes no real flow.",
        *(f"dX{i} = (theta{i} - {_DECAY.format(i=i)}) dt + sigma*X{i} dW" for i in "123"),
        *(f"X{i}(0) ~ uniform(0.5, 1.5)" for i in "123"),
        *("theta1 = 1.2", "theta2 = 0.5", "theta3 = 0.3", "sigma = 0.5"),
        estimated="theta1 theta2 theta3",
    ),
    "fitzhugh-nagumo": Example(
        "FitzHugh–Nagumo neurons",
        "V is a neuron's voltage and W its recovery. κ pulls each voltage to the mean.",
        "dV = (V - V^3/3 - W - kappa*(V - E[V])) dt + sigma dW",
        "dW = (V + a - b*W)/tau dt + sigma dW",
        *("V(0) ~ uniform(1, 2)", "W(0) ~ uniform(-0.5, 0.5)"),
        *("kappa = 2", "a = 0.2", "b = 0.8", "tau = 1.5", "sigma = 0.5"),
        estimated="kappa a b tau",
    ),
}
