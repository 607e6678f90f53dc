import subprocess
import sys

# In a process of its own, where no other test has compiled anything.
SCRIPT = """
import gc, sys
from numba.core.dispatcher import Dispatcher
from mvem_dash import Model, fit, read_record, simulate
from mvem_dash.kernels import warm_up
from mvem_dash.plots.live import live_data
from mvem_dash.records.example import anemometer_file
from mvem_dash.studies import run_study

def compiled():
    kernels = [item for item in gc.get_objects() if isinstance(item, Dispatcher)]
    return {f"{kernel.__name__}{types}" for kernel in kernels for types in kernel.signatures}

warm_up()
before = compiled()
for options in [{}, {"dt": 0.5}, {"sampling": "poisson", "dt": 0.05}]:
    for model in [Model(), Model(noise_exponent=0.5, sigma2=2)]:
        path = simulate(model, rng=1, **options)
        for settings in [{"c": 1, "u0": 3.5}, {}, {"average": 2}, {"estimator": "paper", "c": 1}]:
            result = fit(path, **settings)
            result.to_json(), live_data(result, model)
for source in [anemometer_file(), *sys.argv[1:]]:
    for despike in ("sd", "mad"):
        fit(read_record(source), despike=despike).to_json()
for study in ("table3", "figure3a", "figure3b"):
    run_study(study, paths=2)
assert before
print(*compiled() - before, sep="\\n", end="")
"""


def test_nothing_is_compiled_after_the_warm_up(shared):
    files = [shared / "records" / name for name in ("fluxpart_1245.dat", "arm_sgp30ecorE14.cdf")]
    done = subprocess.run([sys.executable, "-c", SCRIPT, *files], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
