"""A coil spring that is cheap and soft, and carries its load without yielding or buckling.

    mosa run problem=python problem.file=spring.py algorithm=front steps=5000

`python spring.py` does the same without a study, and chooses from the front. Lengths are in mm,
forces in N and stresses in MPa. The materials' figures are round ones, for illustration.
"""

from math import pi

from mosa_core import Choice, FunctionProblem, Integer, Real, Variables, anneal

LOAD, ROOM = 400, 120
MATERIALS = {  # shear modulus, allowed stress, and price in cents for a cm³
    "steel": (79_000, 700, 2),
    "titanium": (40_000, 650, 15),
    "bronze": (41_000, 350, 9),
}
SPACE = Variables(
    material=Choice(list(MATERIALS)),
    wire=Choice([2.5, 2.8, 3.2, 3.6, 4.0, 4.5, 5.0, 5.6, 6.3]),
    coils=Integer(3, 20),
    diameter=Real(12, 60),
)


def analyse(x):
    """The two objectives, and then four constraints, each of which must be ≤ 0."""
    modulus, allowed, price = MATERIALS[x.material]
    index = x.diameter / x.wire
    cost = price / 1000 * pi**2 / 4 * x.wire**2 * x.diameter * (x.coils + 2)
    travel = 8 * LOAD * index**3 * x.coils / (modulus * x.wire)
    stress = (4 * index + 2) / (4 * index - 3) * 8 * LOAD * index / (pi * x.wire**2)
    length = travel + 1.1 * x.wire * (x.coils + 2)
    return cost, travel, stress - allowed, length - ROOM, length - 4 * x.diameter, 4 - index


def problem():
    return FunctionProblem(
        SPACE, analyse, names=("cost", "travel"), maximize="travel", constraints=4
    )


if __name__ == "__main__":
    result = anneal(problem(), steps=5000)
    print(result.thin(8).to_frame().round(2))
    print(
        "The cheapest with 40 mm of travel:",
        result.within(travel=(40, None)).pick("cost"),
        sep="\n",
    )
