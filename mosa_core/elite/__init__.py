"""The elite set of the paper's section 5: the nondominated points so far, one solution each."""

from mosa_core.elite.elite import Elite
from mosa_core.elite.offer import offer
from mosa_core.elite.store import SIZE, TOP, Store, add, at_step, covered, room
from mosa_core.elite.watch import watch

__all__ = ["SIZE", "TOP", "Elite", "Store", "add", "at_step", "covered", "offer", "room", "watch"]
